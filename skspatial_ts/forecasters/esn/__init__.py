"""Private. Echo state networks, plain and areal (Wang, Holan and Wikle 2024)."""
