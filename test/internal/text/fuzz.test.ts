import { expect, it } from "@effect/vitest"
import { attempt, Refusal } from "../../../src/internal/core/refusal.ts"
import { parseJsonTree } from "../../../src/internal/text/jsonTree.ts"
import * as Literals from "../../../src/internal/text/literals.ts"
import { parsers } from "../../support/parsers.ts"
import { seeded } from "../../support/random.ts"

it.each(parsers)("the %s parser ends in a value or a refusal", (_, parse, sample) => {
  expect(attempt(() => parse(sample))).not.toBeInstanceOf(Refusal)
  const random = seeded(1)
  const pieces = [...sample, "\0", "\ud800", "99999999999999999999", "-"]
  for (let i = 0; i < 2000; i++) {
    const cut = random.int(0, sample.length)
    const text = sample.slice(0, cut) + random.text(4, pieces) + sample.slice(cut + random.int(0, 4))
    expect(() => attempt(() => parse(text)), text).not.toThrow()
  }
  // Long runs would overflow the stack of a recursive parser.
  for (const piece of new Set(sample))
    expect(() => attempt(() => parse(sample.slice(0, 1) + piece.repeat(50_000)))).not.toThrow()
})

it("the JSON parser agrees with JSON.parse, and keeps the text of each value", () => {
  const random = seeded(3)
  const value = (depth) =>
    random.pick([
      () => random.orNull(() => random.pick([true, false, -1.5e-30, 0, random.text()])),
      () => random.list(depth, () => value(depth - 1)),
      () => Object.fromEntries(random.list(depth, () => [random.text(), value(depth - 1)]))
    ])()
  const rebuilt = (node) => {
    const items = node.items?.map(rebuilt)
    const whole = node.keys ? Object.fromEntries(node.keys.map((key, i) => [key, items[i]])) : (items ?? node.value)
    if (whole !== undefined) expect(JSON.parse(node.source)).toEqual(whole)
    return whole ?? JSON.parse(node.source)
  }
  for (let i = 0; i < 500; i++) {
    const expected = value(4)
    expect(rebuilt(parseJsonTree(JSON.stringify(expected, null, random.int(0, 2))))).toEqual(expected)
  }
})

it("what is formatted as a literal parses back", () => {
  const random = seeded(2)
  const item = () => random.orNull(() => random.text())
  for (let i = 0; i < 1000; i++) {
    const items = Array.from({ length: 6 }, item)
    const array = { dimensions: random.pick([[6], [2, 3], [3, 1, 2]]), items }
    const range = [item(), item(), random.next() < 0.5, random.next() < 0.5, false]
    expect(Literals.parseArray(Literals.formatArray(array, ";"), ";")).toEqual(array)
    expect(Literals.parseComposite(Literals.formatComposite(items))).toEqual(items)
    expect(Literals.parseRange(Literals.formatRange(range))).toEqual(range)
    const pairs = items.map((value) => [random.text(), value] as const)
    expect(Literals.parseHstore(Literals.formatHstore(pairs))).toEqual(pairs)
  }
})
