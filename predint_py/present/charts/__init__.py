"""Charts. A view of the results becomes a `Drawing`, which matplotlib, our SVG writer or R's ggplot then paints."""
