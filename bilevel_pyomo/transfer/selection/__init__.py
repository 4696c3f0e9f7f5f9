"""Choose one entry from each menu within the budgets: a multiple-choice multidimensional knapsack."""
