"""The cohort-component projection: from rates of birth, death and migration to people."""
