-- wrk's script. Arguments: the kind of call; a file with a key and a target on each line; a seed;
-- a pause between calls in milliseconds; the seconds to run for; the number of connections; and, to
-- take targets in turn and not at random, the first.
-- A target is a customer's id, or for a product the JSON fields that name customer and product.

local ffi = require("ffi")
ffi.cdef [[
  int clock_gettime(int clock, long *time);
  int getpid();
  int kill(int pid, int signal);
]]
local MONOTONIC, SIGINT = 1, 2

local keys, targets, make = {}, {}, nil
local run, turn, deadline, calling = nil, nil, nil, nil
local time = ffi.new("long[2]")

local function now()
  ffi.C.clock_gettime(MONOTONIC, time)
  return tonumber(time[0]) + tonumber(time[1]) / 1e9
end

local function pick()
  if not turn then return math.random(#targets) end
  turn = turn % #targets + 1
  return turn
end

-- As scattered as the baseline's random UUIDs, so both pay alike for their unique index.
-- It ends in the run's seed, by which the run's rows are counted.
local function fresh_id()
  local half = 2 ^ 31 - 1
  return string.format("%08x-%08x-%08x-%x", math.random(half), math.random(half), math.random(half), run)
end

local function post(path, at, body)
  return "POST " .. path .. " HTTP/1.1\r\nHost: bench\r\nAuthorization: Bearer " .. keys[at]
    .. "\r\nContent-Type: application/json\r\nContent-Length: " .. #body .. "\r\n\r\n" .. body
end

local function debit(at)
  return '{"request_id":"' .. fresh_id() .. '","customer_id":"' .. targets[at]
    .. '","meter_slug":"tokens","input_tokens":500,"output_tokens":200}'
end

local kinds = {
  debit = function(at) return post("/v1/requests", at, debit(at)) end,
  batch = function(at)
    local items = {}
    for n = 1, 100 do items[n] = debit(pick()) end
    return post("/v1/requests/batch", at, '{"requests":[' .. table.concat(items, ",") .. "]}")
  end,
  balance = function(at)
    return "GET /v1/customers/" .. targets[at] .. "/subscription HTTP/1.1\r\nHost: bench\r\n"
      .. "Authorization: Bearer " .. keys[at] .. "\r\n\r\n"
  end,
  limits = function(at) return post("/v1/sdk/limits", at, "{" .. targets[at] .. "}") end,
  usage = function(at)
    return post("/v1/sdk/usages", at, "{" .. targets[at] .. ',"units":1,"idempotencyKey":"' .. fresh_id() .. '"}')
  end,
}

function init(args)
  make = kinds[args[1]]
  run = tonumber(args[3])
  math.randomseed(run)
  local pause = tonumber(args[4])
  if pause > 0 then delay = function() return pause end end
  calling, turn = tonumber(args[6]), tonumber(args[7])
  for line in io.lines(args[2]) do
    local key, target = line:match("(%S+) (.+)")
    keys[#keys + 1], targets[#targets + 1] = key, target
  end
  deadline = now() + tonumber(args[5])
end

-- When its own time is up, wrk hangs up on calls under way. Those would be stored without being
-- counted, and could hide as many that were lost. So the run ends here, once every call is answered.
function request()
  if now() < deadline then return make(pick()) end
  calling = calling - 1
  if calling == 0 then
    wrk.thread:stop()
    ffi.C.kill(ffi.C.getpid(), SIGINT)
  end
  return ""
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('\n{"calls":%d,"failed":%d,"micros":%d,"p50":%d,"p99":%d}\n',
    summary.requests, errors.status + errors.connect + errors.read + errors.write + errors.timeout,
    summary.duration, latency:percentile(50), latency:percentile(99)))
end
