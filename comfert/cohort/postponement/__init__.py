"""Postponement and recuperation, after Sobotka, Zeman, Lesthaeghe and Frejka (2011).

docs/recuperation.md is the manual. Ages are exact: F(x) counts the births before age x.
"""

PAPER = "Sobotka, Zeman, Lesthaeghe and Frejka (2011)"
