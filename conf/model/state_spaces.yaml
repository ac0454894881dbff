# Same as model=ensemble model/member=state_space.
defaults:
  - ensemble
  - override member: state_space
