"""Scenario look-ahead dispatch, after Modarresi, Xie, Campi, Garatti, Carè, Thatte and Kumar."""
