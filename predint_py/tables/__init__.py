"""Every decision about rows, columns, labels and times: cells or a frame in, clusters out."""
