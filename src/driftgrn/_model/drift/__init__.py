"""The drift: a recipe says what was asked, and a model holds what was learnt."""
