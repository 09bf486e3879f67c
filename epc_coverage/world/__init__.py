"""A scenario laid on its map: the cell classes, the demand and the regions."""
