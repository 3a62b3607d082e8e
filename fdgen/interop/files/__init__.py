"""Files of graphs: fdgen's own format, telling the kinds of file apart, and loading and answering any of them."""
