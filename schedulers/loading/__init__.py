"""From what users write, such as `auraa(margin_db=2)+fixed-cap`, to strategies."""
