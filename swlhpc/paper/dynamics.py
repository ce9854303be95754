NEEDS = ("relaxation",)
