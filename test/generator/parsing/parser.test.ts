import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { namesOf, stringOf, walk } from "../../../src/generator/parsing/nodes.ts"
import { loadParser } from "../../../src/generator/parsing/parser.ts"

const parser = await Effect.runPromise(loadParser)

/** The tree with each SQL node cut down to its name, its constant or its kind, and each target to its dotted name. */
const outline = (tree) =>
  JSON.parse(
    JSON.stringify(tree, (_, value) => {
      if (value instanceof Map) return Object.fromEntries(value)
      if (value?.subscripts) return value.names.join(".") + "[]".repeat(value.subscripts.length)
      if (value?.ColumnRef) return namesOf(value.ColumnRef.fields).join(".")
      if (value?.A_Const) return stringOf(value) ?? value.A_Const.ival?.ival ?? null
      const kind = value && typeof value === "object" ? Object.keys(value)[0] : undefined
      return /^[A-Z]/.test(kind ?? "") ? (value.String?.sval ?? kind) : value
    })
  )

const plpgsql = (source) => outline(parser.body({ language: "plpgsql", source }))
const query = (kind) => ({ kind: "query", query: kind })
const nothing = [{ kind: "null" }]

it.each([
  [`${"x".repeat(70)} := ${"x".repeat(70)}`, { target: "x".repeat(63), value: "x".repeat(63) }],
  ["r.a := 1", { kind: "assign", target: "r.a", value: 1 }],
  ["$1[i].x[1:2] = n", { kind: "assign", target: "$1[][][]", value: "n" }],
  ["close := count(*) from t", { kind: "assign", target: "close", value: "SubLink" }],
  [
    "select a, b into strict x, r.y from t",
    { source: query("SelectStmt"), into: { strict: true, targets: ["x", "r.y"] } }
  ],
  ["select into x a from t", { source: query("SelectStmt"), into: { strict: false, targets: ["x"] } }],
  ["insert into t values (1) returning a into x", { source: query("InsertStmt"), into: { targets: ["x"] } }],
  ["perform f() from t", { kind: "run", source: query("SelectStmt") }],
  ["call p(x)", { kind: "run", source: query("CallStmt") }],
  ["create function g() returns int begin atomic select case when true then 1 end; end", { kind: "run" }],
  [
    "execute q using a, b into x",
    { source: { kind: "dynamic", text: "q", parameters: ["a", "b"] }, into: { targets: ["x"] } }
  ],
  [
    "if a then null; elsif (case when b then c end) then else null; end if",
    {
      branches: [
        { condition: "a", body: nothing },
        { condition: "CaseExpr", body: [] }
      ],
      otherwise: nothing
    }
  ],
  ["case a when 1, 2 then null; end case", { subject: "a", branches: [{ tests: [1, 2], body: nothing }] }],
  [
    "<<l>> loop exit l when a; continue; end loop l",
    {
      label: "l",
      head: { kind: "forever" },
      body: [{ kind: "exit", label: "l", condition: "a" }, { kind: "continue" }]
    }
  ],
  ["while a.loop loop end loop", { head: { kind: "while", condition: "a.loop" } }],
  ["for i in reverse 9..1 by n loop end loop", { head: { kind: "integers", variable: "i", bounds: [9, 1, "n"] } }],
  ["for i in r.a .. f(1.5) loop end loop", { head: { bounds: ["r.a", "FuncCall"] } }],
  ["for a, b in select 1.5, 2 loop end loop", { head: { targets: ["a", "b"], source: query("SelectStmt") } }],
  ["for r in execute q using a loop end loop", { head: { source: { kind: "dynamic", parameters: ["a"] } } }],
  ["for r in c(k := 1) loop end loop", { head: { source: { kind: "cursor", cursor: "c", arguments: [1] } } }],
  [
    "foreach x slice 1 in array xs loop end loop",
    { head: { kind: "elements", targets: ["x"], slice: 1, array: "xs" } }
  ],
  ["return", { kind: "return" }],
  ["return .5", { kind: "return" }],
  ["return next a", { kind: "returnNext", value: "a" }],
  ["return query values (1)", { kind: "returnQuery", source: query("SelectStmt") }],
  ["raise", { kind: "reraise" }],
  ["raise notice $q$a$q$", { level: "notice", format: "a" }],
  [
    "raise E'\\u00e9 %'\n' b', x using errcode = 'AP001', hint := h",
    { level: "exception", format: "é % b", arguments: ["x"], options: { errcode: "AP001", hint: "h" } }
  ],
  ["raise exception sqlstate '22012'", { condition: "22012" }],
  ["raise unique_violation using message = m", { condition: "unique_violation", options: { message: "m" } }],
  ["assert a, 'b'", { kind: "assert", condition: "a", message: "b" }],
  [
    "get stacked diagnostics a = message_text, b := row_count",
    { items: [{ target: "a", item: "message_text" }, { target: "b" }] }
  ],
  ["open x no scroll for select 1", { kind: "open", cursor: "x", source: query("SelectStmt") }],
  ["open c(1)", { source: { kind: "cursor", arguments: [1] } }],
  ["fetch relative n from c into a, b", { kind: "fetch", cursor: "c", count: "n", targets: ["a", "b"] }],
  ["move c", { kind: "fetch", cursor: "c", targets: [] }],
  ["close c", { kind: "close", cursor: "c" }],
  ["rollback and no chain", { kind: "rollback" }],
  [
    "begin exception when unique_violation or sqlstate '22012' then null; when others then end",
    {
      handlers: [
        { conditions: ["unique_violation", "22012"], body: nothing },
        { conditions: ["others"], body: [] }
      ]
    }
  ]
])("reads %s", (statement, expected) => {
  expect(plpgsql(`declare c cursor (k int) for select k; begin ${statement}; end`).block.body).toMatchObject([expected])
})

it("keeps each declaration with its block", () => {
  const body = plpgsql(`#variable_conflict use_column
    <<top>> declare a constant numeric(5, 2) not null := 1; r app.t%rowtype; declare l t.c%type[]; m alias for $1;
    begin declare a app.mood collate "C" default 'x'; c no scroll cursor is select 1; begin end; end top;`)
  expect(body).toMatchObject({ variableConflict: "use_column", block: { label: "top" } })
  expect(body.block.declarations).toMatchObject([
    { name: "a", constant: true, notNull: true, initial: 1, type: { name: { names: ["pg_catalog", "numeric"] } } },
    { name: "r", notNull: false, type: { kind: "rowtype", names: ["app", "t"], array: false } },
    { name: "l", type: { kind: "type", names: ["t", "c"], array: true } },
    { kind: "alias", name: "m", target: "$1" }
  ])
  expect(body.block.body[0].declarations).toMatchObject([
    { name: "a", initial: "x", type: { name: { names: ["app", "mood"] } } },
    { kind: "cursor", name: "c", query: "SelectStmt" }
  ])
})

it.each([
  ["", []],
  ["-- nothing", []],
  ["delete from t; select 1", ["DeleteStmt", "SelectStmt"]],
  ["BEGIN ATOMIC\n DELETE FROM t;\n RETURN 1;\nEND", ["DeleteStmt", "SelectStmt"]],
  ["BEGIN ATOMIC\nEND", []],
  ["RETURN (a + 1)", ["SelectStmt"]]
])("reads the SQL body %j", (source, statements) => {
  expect(outline(parser.body({ language: "sql", source }))).toEqual({ kind: "sql", statements })
})

it("keeps what it can of a body with a part that the parser refuses", () => {
  expect(plpgsql("begin selec 1; raise 'Late'; end")).toMatchObject({
    kind: "unreadable",
    reason: 'syntax error at or near "selec"',
    refused: ["selec 1"],
    partial: { body: [{ kind: "run" }, { format: "Late" }] }
  })
})

it("every prefix of a body is refused or read, and nothing throws or hangs", () => {
  const source = `declare c cursor (k int) for select 1; begin a[1:2].b := 1; for i in 1..2 loop
    case when a then raise 'x %', 1 using hint = 'y'; end case; end loop; exception when others then fetch c into a; end`
  for (let length = 0; length < source.length; length++)
    expect(plpgsql(source.slice(0, length)).kind).toBe("unreadable")
  expect(plpgsql(source).kind).toBe("plpgsql")
})

it("walks every node, except inside those that the visitor declines", () => {
  const called = []
  walk(parser.expressions("f(g(1)), (select h(1))"), (node) => {
    if (node.FuncCall) called.push(...namesOf(node.FuncCall.funcname))
    return !node.SubLink
  })
  expect(called).toEqual(["f", "g"])
})

it("reads the parameter that the server prints with no name, if only one has none", () => {
  const body = (...names) =>
    parser.body({
      language: "sql",
      source: `RETURN concat("", f."", '""', "a""b")`,
      parameters: names.map((name) => ({ name, mode: "i" }))
    })
  const { args } = body('a"b', null).statements[0].SelectStmt.targetList[0].ResTarget.val.FuncCall
  expect(args.map((one) => one.ParamRef?.number ?? outline(one))).toEqual([2, 2, '""', 'a"b'])
  expect(body(null, 'a"b', null).kind).toBe("unreadable")
})
