//! Stellar populations; lens mass and distance.
