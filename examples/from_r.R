# Rscript examples/from_r.R [EFFORT], with comfert on the PATH. It needs only base R.
effort <- c(commandArgs(trailingOnly = TRUE), 1)[1]

comfert <- function(...) {
  if (system2("comfert", shQuote(c(..., "--quiet", "--force")), stdout = FALSE) != 0)
    stop("comfert failed; its message is above")
}

# Any data frame of year, age and asfr will do. These are the UN's rates.
rates <- read.csv(text = system2("comfert", c("rates", "Spain"), stdout = TRUE))
write.csv(subset(rates, year >= 1975), "my_rates.csv", row.names = FALSE)
comfert("calibrate", "Spain", "--rates", "my_rates.csv", "--effort", effort, "--out", "fit")

writeLines(c("[bonus]", "cash_benefit = { set = 0.2, from = 2027 }"), "bonus.toml")
comfert("scenario", "fit", "bonus.toml", "--until", 2040, "--women", 200, "--out", "bonus")

run <- read.csv("bonus/scenarios.csv")
births <- subset(run, scenario == "bonus" & indicator == "births" & year %in% c(2030, 2040))
print(round(births[c("year", "value", "difference", "difference_low", "difference_high")]),
      row.names = FALSE)
