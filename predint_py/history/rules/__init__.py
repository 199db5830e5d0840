"""The rules that find rows and columns which are not what they seem, and the policy that acts on them."""
