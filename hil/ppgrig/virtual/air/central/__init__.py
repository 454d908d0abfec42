"""A central's link layer, from the Core specification's volume 6, part B. It speaks HCI to Bumble's host."""
