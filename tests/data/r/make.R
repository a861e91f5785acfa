# Writes the R files that test_r_files.py reads. Run it in this folder; it needs haven.
library(haven)
d <- data.frame(
  case = c(1L, 0L, NA, 1L),
  centre = factor(c("10", "2", NA, "2"), levels = c("2", "10", "7")),
  dose = ordered(c("low", "high", "high", "low"), levels = c("low", "high")),
  flag = c(TRUE, NA, FALSE, TRUE),
  place = c("\u00cele", NA, "b", "b"),
  grams = c(1.5, NA, NaN, 2),
  day = as.Date(c("1970-01-03", NA, "1969-12-31", "1971-01-01")),
  instant = as.POSIXct(c("1970-01-03 12:00", NA, "1970-01-01 00:00", "1970-01-02 06:00"), tz = "UTC"),
  spell = as.difftime(c(1, 2, NA, 0.5), units = "weeks"),
  id = 1:4,
  sorted = sort(factor(c(3, 1, 2, 1)))
)
d$smoke <- labelled_spss(
  c(3, 1, 9, 2), c(Never = 1, Former = 2, Current = 3, Refused = 9),
  na_values = 9, label = "Smoking"
)
attr(d$grams, "label") <- "Grams a day"
saveRDS(d, "types.rds")
pilot <- d[1:2, 1:2]
pilot$pair <- matrix(1:4, 2)
seed <- 3
save(d, pilot, seed, file = "workspace.rda", compress = "xz")
saveRDS(1:1e9, "long.rds")
