"""Publishers' tables of education and work by calendar year, turned into shares by cohort."""
