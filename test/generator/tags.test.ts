import { expect, it } from "@effect/vitest"
import { parseQueryTags, parseTags } from "../../src/generator/tags.ts"

it("takes the tags out of the text, and leaves other tools' tags in it", () => {
  expect(parseTags('Finds. @option @nullable a, "B c" @name find\n@omit create\n@many')).toMatchObject({
    text: "Finds.\n@omit create\n@many",
    cardinality: "option",
    nullable: ["a", "B c"],
    notNull: undefined,
    name: "find"
  })
})

it("a query file may also be @many or @void", () => {
  expect(parseQueryTags("Logs. @void")).toMatchObject({ text: "Logs.", cardinality: "void" })
  expect(parseQueryTags("@many").cardinality).toBe("many")
})

it.each([
  ["@throws A, 23505, division_by_zero", ["A", "23505", "division_by_zero"], [], ""],
  ["@throws A B", ["A", "B"], [], ""],
  [`@throws "Say ""no"", @one or two", 'It''s % late', A @option`, ["A"], ['Say "no", @one or two', "It's % late"], ""],
  ["@throws A when it's 'late'", ["A"], [], "@throws A when it's 'late'"]
])("reads %s", (comment, throws, thrownMessages, text) => {
  expect(parseTags(comment)).toMatchObject({ throws, thrownMessages, text, warnings: [] })
  expect(parseTags(comment).cardinality).not.toBe("one")
})

it.each([
  ["notnul", "notNull"],
  ["not_null", "notNull"],
  ["nonNull", "notNull"],
  ["throw", "throws"],
  ["thorws", "throws"],
  ["optional", "option"],
  ["One", "one"],
  ["nulable", "nullable"]
])("warns that @%s is nearly @%s", (word, tag) => {
  expect(parseTags(`@throws A @${word}`).warnings).toEqual([`has @${word}, which is not a tag. Did you mean @${tag}?`])
})

it("says nothing of other tools' tags, or of addresses", () => {
  const comment = "@omit @note @once @none @game @param @returns @deprecated @behavior @graphql({}) @rows me@notnul.org"
  expect(parseTags(comment)).toMatchObject({ text: comment, warnings: [] })
})
