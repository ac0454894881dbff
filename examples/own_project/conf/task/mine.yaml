_target_: mine.WithKappa
