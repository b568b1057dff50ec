"""Census and survey files in, rosters and birth histories out."""
