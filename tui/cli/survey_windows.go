package cli

func ignoreBackgroundInput() {}
