//! Xu, Lu and Zou, "Observer-based H∞ filtering of 2-D singular system described by Roesser models".
