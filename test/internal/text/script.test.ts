import { expect, it } from "@effect/vitest"
import { splitScript } from "../../../src/internal/text/script.ts"

it("a script is split as psql splits it", () => {
  const statements = [
    "select ';', $a$;$a$, \";\" /* ; */ from t",
    "create function f() returns int begin atomic select case when true then 1 end; select 2; end",
    "create rule r as on insert to t do (select 1; select 2)"
  ]
  const items = [...splitScript(`\\restrict it's\n${statements.join(";;\n")};copy t from stdin;\n'a;\n\\.\nselect 1`)]
  expect(items.map((item) => item.text)).toEqual(["\\restrict it's", ...statements, "copy t from stdin", "select 1"])
  expect(items[4].data).toBe("'a;\n")
})

it("a command cuts into a statement, and ends at a backslash outside quotes", () => {
  const items = [...splitScript("select 1 \\set a '\\\\' \\echo b \\\\ + 2;\n\\! echo \\a")]
  expect(items.map(({ text, unfinished = false }) => [text.trim(), unfinished])).toEqual([
    ["select 1", true],
    ["\\set a '\\\\'", false],
    ["\\echo b", false],
    ["+ 2", false],
    ["\\! echo \\a", false]
  ])
})
