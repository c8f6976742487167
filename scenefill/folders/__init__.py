"""What people's folders and archives hold beside photos, and what they call them."""
