# The groups of a grouped tibble, read without dplyr. `groups.py` decides which of them are strata.

# A table with a row for each group. Its last column, `.rows`, lists the group's rows. It is NULL without groups.
groups_of <- function(x) if (inherits(x, c("grouped_df", "rowwise_df"))) attr(x, "groups", exact = TRUE)

# A rowwise tibble has such columns only if it was given some, or was grouped before.
group_columns <- function(x) intersect(setdiff(names(groups_of(x)), ".rows"), names(x))

# dplyr keeps a group without rows only when it is asked to, so the user expects a result for it.
warn_of_empty_groups <- function(x, name) {
  groups <- groups_of(x)
  is_empty <- lengths(unclass(groups[[".rows"]])) == 0
  if (!any(is_empty) || !nrow(x)) return(invisible())
  labels <- lapply(group_columns(x), function(column) paste(column, groups[[column]][is_empty]))
  listed <- toString(do.call(paste, labels), width = 200)
  with_prompt_warnings(caution("These groups of ", name, " have no rows, and so no result: ", listed, "."))
}

# predint's functions know no strata.
warn_of_pooled_groups <- function(x, name, but = character()) {
  columns <- setdiff(group_columns(x), but)
  if (!any(vapply(columns, function(column) length(unique(x[[column]])) > 1, NA))) return(invisible())
  caution(
    name, " is grouped by ", toString(columns), ", but this function has no strata, and pools all rows. ",
    "control_limits() gives limits for each group. Or call this function on each, with dplyr::group_map()."
  )
}
