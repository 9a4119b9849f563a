-- Lists and dicts: a sieve, a table of paths, and counting.

local function filled(value, count)
  local items = {}
  for at = 1, count do
    items[at] = value
  end
  return items
end

local function primes_below(limit)
  local composite = filled(false, limit)
  local primes = {}
  for n = 2, limit - 1 do
    if not composite[n] then
      primes[#primes + 1] = n
      for multiple = n * n, limit - 1, n do
        composite[multiple] = true
      end
    end
  end
  return primes
end

local function paths(size)
  local grid = {}
  for row = 1, size do
    grid[row] = filled(1, size)
  end
  for row = 2, size do
    for column = 2, size do
      grid[row][column] = (grid[row - 1][column] + grid[row][column - 1]) % 1000003
    end
  end
  return grid[size][size]
end

local function commonest(items, rounds)
  local counts = {}
  for shift = 0, rounds - 1 do
    for _, item in ipairs(items) do
      local key = (item * item + shift) % 5003
      if counts[key] then
        counts[key] = counts[key] + 1
      else
        counts[key] = 1
      end
    end
  end
  local most = 0
  for _, count in pairs(counts) do
    most = math.max(most, count)
  end
  return most
end

local primes = primes_below(800000)
local gaps = {}
for at = 2, #primes do
  gaps[at - 1] = primes[at] - primes[at - 1]
end
table.sort(gaps)
assert(gaps[#gaps] + paths(700) + commonest(primes, 15) == 310806)
