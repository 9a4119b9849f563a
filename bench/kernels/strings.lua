-- Strings: formatting, appending, splitting, scanning and counting words.

local function report(count)
  local lines = {}
  for n = 0, count - 1 do
    lines[n + 1] = string.format("item%d,%d,note %d of many\n", n % 977, n * 7, n % 13)
  end
  return table.concat(lines)
end

local function words_score(text)
  local seen = {}
  for line in text:gmatch("[^\n]+") do
    local item, number, note = line:match("([^,]*),([^,]*),([^,]*)")
    local name = item:upper() .. "/" .. note:gsub(" ", "_"):sub(1, 7)
    seen[name] = (seen[name] or 0) + tonumber(number)
  end
  local names, most = {}, 0
  for name, total in pairs(seen) do
    names[#names + 1] = name
    most = math.max(most, total)
  end
  table.sort(names)
  return #table.concat(names, "+") + most
end

local function vowels(text)
  local a, e, o = string.byte("aeo", 1, 3)
  local count = 0
  for at = 1, #text do
    local byte = text:byte(at)
    if byte == a or byte == e or byte == o then
      count = count + 1
    end
  end
  return count
end

local text = report(125000)
assert(words_score(text) + vowels(text) == 5575900)
