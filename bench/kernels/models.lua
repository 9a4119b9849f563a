-- Models with match: a turtle that follows commands, and changes itself.

local TURN = { kind = "turn" }

local Turtle = {}
Turtle.__index = Turtle

function Turtle:obey(command)
  local kind = command.kind
  if kind == "turn" then
    self.heading = -self.heading
  elseif kind == "forward" then
    self.at = { x = self.at.x + command.distance * self.heading, y = self.at.y + 1 }
  else
    self.trail[#self.trail + 1] = self.at.x
    self.at = { x = command.x, y = self.at.y + command.y }
  end
end

local function command(n)
  local remainder = n % 5
  if remainder == 0 then
    return TURN
  elseif remainder == 1 then
    return { kind = "jump", x = n % 17, y = n % 3 }
  end
  return { kind = "forward", distance = n % 11 }
end

local turtle = setmetatable({ at = { x = 0, y = 0 }, heading = 1, trail = {} }, Turtle)
for n = 0, 299999 do
  turtle:obey(command(n))
end
local total = turtle.at.y
for _, x in ipairs(turtle.trail) do
  total = total + x
end
assert(total == 720018)
