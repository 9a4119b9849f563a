-- Integer loops: Collatz lengths and a modular hash.

local bxor = require("bit").bxor

local function collatz_total(limit)
  local total = 0
  for start = 1, limit - 1 do
    local n = start
    while n ~= 1 do
      if n % 2 == 0 then
        n = n / 2
      else
        n = 3 * n + 1
      end
      total = total + 1
    end
  end
  return total
end

local function mixed(size)
  local state = 7
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      state = (state * 31 + bxor(row, column)) % 1000003
    end
  end
  return state
end

assert(collatz_total(30000) + mixed(1000) == 3112264)
