# The jq workload: reshapes and groups a log of requests, and passes the result through JSON text.
map(. + {segments: (.path | split("/")), headers: (.headers | with_entries(.key |= "x-" + .))})
| group_by(.user)
| map({
    user: .[0].user,
    bytes: (map(.bytes) | add),
    segments: (map(.segments[]) | unique),
    requests: (tojson | fromjson | map("\(.path) \(.headers | keys | join(","))"))
  })
| {users: length, bytes: (map(.bytes) | add), text: (tojson | length)}
