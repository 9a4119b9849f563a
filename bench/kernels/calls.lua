-- Calls: recursion, and a function passed as a value.

local function fibonacci(n)
  if n < 2 then
    return n
  end
  return fibonacci(n - 1) + fibonacci(n - 2)
end

local function takeuchi(x, y, z)
  if y >= x then
    return z
  end
  return takeuchi(takeuchi(x - 1, y, z), takeuchi(y - 1, z, x), takeuchi(z - 1, x, y))
end

local function step(n)
  return (n * 5 + 1) % 9973
end

local function repeated(action, times)
  local n = 0
  for _ = 1, times do
    n = action(n)
  end
  return n
end

assert(fibonacci(30) + takeuchi(24, 16, 8) + repeated(step, 1000000) == 836675)
