# Same as model=ensemble model/member=beat_net.
defaults:
  - ensemble
  - override member: beat_net
