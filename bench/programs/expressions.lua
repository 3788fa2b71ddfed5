-- The lua workload: grows expression trees, and turns them into closures and into text.
local ROUNDS, KEPT, DEPTH, MODULUS = 1100, 150, 9, 1000003

local function grow(depth)
    if depth == 0 or math.random(8) == 1 then
        return { value = math.random(1000) }
    end
    return { operator = math.random(2) == 1 and "+" or "*", grow(depth - 1), grow(depth - 1) }
end

local function compile(node)
    if node.value then
        return function() return node.value end
    end
    local left, right = compile(node[1]), compile(node[2])
    if node.operator == "+" then
        return function() return (left() + right()) % MODULUS end
    end
    return function() return left() * right() % MODULUS end
end

local function render(node)
    if node.value then
        return tostring(node.value)
    end
    return "(" .. render(node[1]) .. node.operator .. render(node[2]) .. ")"
end

math.randomseed(1)
local kept, checksum = {}, 0
for _ = 1, ROUNDS do
    local tree = grow(DEPTH)
    local entry = { evaluate = compile(tree), text = render(tree) }
    kept[math.random(KEPT)] = entry
    checksum = (checksum * 31 + entry.evaluate() + #entry.text) % MODULUS
end
print("checksum " .. checksum)
