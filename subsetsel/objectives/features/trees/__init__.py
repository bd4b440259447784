"""Small forests on binned columns, which rate subsets by their out-of-bag error."""
