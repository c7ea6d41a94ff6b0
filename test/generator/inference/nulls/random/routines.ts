/** Random functions and procedures, in SQL and PL/pgSQL. */
import {
  array,
  call,
  choose,
  columns,
  condition,
  deeper,
  favouring,
  integer,
  maybe,
  routinesOf
} from "./expressions.ts"
import { query, statement } from "./queries.ts"

const outputs = columns.map((column) => `out ${column} int`).join(", ")

/** Each shape's further parameters and its result. */
const signatures = {
  scalar: ["", "returns int"],
  row: ["", "returns t1"],
  rows: ["", "returns setof t1"],
  outputs: [`${outputs}, `, ""],
  table: ["", "returns table (a int, b int, c int)"],
  procedure: [`${outputs}, `, ""]
}

const hasOutputs = (shape) => ["outputs", "table", "procedure"].includes(shape)

/** Statements mostly hold small expressions, so that what flows between them decides. */
const small = (scope) => ({ ...scope, depth: scope.random.pick([0, 0, 0, 1]) })

/** Only `depth` of recursion is asked for, and only `fuel` rounds of loops. */
const recursion = ({ peers, random }, otherwise) =>
  peers.length === 0
    ? otherwise
    : `case when depth > 0 then ${random.pick(peers)}(q, p, depth - 1) else ${otherwise} end`

const returned = (scope) => {
  const int = () => integer(small(scope))
  const row = () => scope.random.pick(["w", "w", `row(${int()}, ${int()}, ${int()})`, "null::t1"])
  return choose(scope, [
    [scope.shape === "scalar", () => `return ${scope.random.pick([int(), int(), recursion(scope, int())])};`],
    [scope.shape === "row", () => `return ${row()};`],
    [scope.shape === "rows", () => `return next ${row()};`],
    [scope.shape === "table", () => "return next;"],
    [["rows", "table"].includes(scope.shape) && 0.5, () => `return query ${statement(small(scope))};`],
    [["outputs", "procedure"].includes(scope.shape), () => "return;"]
  ])
}

const targets = (scope) => {
  const { pick } = scope.random
  return pick(["r", "w", ...[0, 1].map(() => columns.map(() => pick(scope.variables)).join(", "))])
}

/** Any of its tables and integers may be put in as it runs. */
const dynamic = (scope) => {
  const sql = statement({ ...small(scope), names: ["$1", "$2"], rows: [], arrays: [], tests: [] })
  const args = []
  const format = sql.replaceAll("%", "%%").replace(/\b(?:t\d|\d(?=::int))\b/g, (word) => {
    if (scope.random.next() < 0.7) return word
    args.push(word.startsWith("t") ? `'${word}'` : integer({ ...scope, depth: -1 }))
    return word.startsWith("t") ? "%I" : "%L"
  })
  return `format(${[`$sql$${format}$sql$`, ...args].join(", ")})`
}

const loop = (scope) => {
  const { pick } = scope.random
  const label = `l${++scope.counter.count}`
  const body = statements(deeper(scope, { loops: [...scope.loops, label], labels: [...scope.labels, label] }))
  const head = choose(scope, [
    [1, () => ""],
    [1, () => `while ${condition(small(scope))}`],
    [1, () => `for ${pick(["i", "x"])} in 1..(${integer(small(scope))})`],
    [3, () => `for ${targets(scope)} in ${statement(small(scope))}`],
    [0.5, () => `for r in bound(${integer(small(scope))})`],
    [1.5, () => `foreach ${pick(scope.variables)} in array ${array(small(scope))}`]
  ])
  return `<<${label}>> ${head} loop fuel := fuel - 1; ${pick(["exit when fuel < 0;", "if fuel < 0 then raise 'spent'; end if;"])}
    ${body} end loop;`
}

const block = (scope) => {
  const label = `l${++scope.counter.count}`
  const inside = deeper(scope, { labels: [...scope.labels, label] })
  const declaration = () =>
    `declare ${scope.random.pick(["x", "y"])} int ${maybe(scope, 0.7, () => `:= ${integer(small(scope))}`)};`
  const failure = () => `perform 1 / ${integer(small(scope))};`
  return `<<${label}>> ${maybe(scope, 0.3, declaration)} begin ${statements(inside)}
    ${maybe(scope, 0.7, () => `${failure()} ${statements(inside)} exception when others then ${statements(inside)}`)} end;`
}

const command = (scope) => {
  const { pick } = scope.random
  const [int, test] = [() => integer(small(scope)), () => condition(small(scope))]
  const variable = () => pick(scope.variables)
  const body = () => statements(deeper(scope))
  const inner = scope.depth > 0
  const [procedures, rows] = [["rotate", ...routinesOf(scope, "procedure")], routinesOf(scope, "row")]
  const leave = () =>
    pick(["raise 'no';", "perform fail();", "perform fail() from t1;", "raise debug 'no';", returned(scope)])
  const guard = (name = variable()) =>
    pick([
      `if ${name} is null then ${pick([leave(), `${name} := ${int()};`])} end if;`,
      `if ${pick(["not found", "w is null", "r is null"])} then ${leave()} end if;`,
      `if ${condition(favouring(small(scope)))} then ${leave()} end if;`
    ])
  return choose(scope, [
    [6, () => `${variable()} := ${int()};`],
    [1, () => `${variable()} := null;`],
    [1, () => pick([`list := ${array(small(scope))};`, `list[3] := ${int()};`])],
    [1, () => `${pick(["w", "w", "r"])} := ${pick(["w", "null::t1", `row(${int()}, ${int()}, ${int()})::t1`])};`],
    [rows.length && 1, () => `w := ${call(small(scope), pick(rows))};`],
    [
      5,
      () =>
        `${statement(small(scope))} into ${maybe(scope, 0.3, () => "strict")} ${targets(scope)}; ${maybe(scope, 0.5, guard)}`
    ],
    [
      2,
      () => `select * into ${targets(scope)} from t1; ${pick(["perform 1;", "null;", "for i in 1..1 loop end loop;"])}
        if not found then ${leave()} end if;`
    ],
    [1, () => `perform from (${query(small(scope))}) s;`],
    [2, () => `execute ${dynamic(scope)} into ${targets(scope)} using ${int()}, ${int()}; ${maybe(scope, 0.5, guard)}`],
    [1.5, () => `open loose for ${query(small(scope))}; fetch loose into ${targets(scope)}; close loose; ${guard()}`],
    [0.3, () => `get diagnostics ${variable()} = row_count;`],
    [1.5, () => `call ${pick(procedures)}(${variable()}, ${variable()}, ${variable()}, ${int()}, ${int()});`],
    [3, guard],
    [1, () => returned(scope)],
    [scope.loops.length && 2, () => `${pick(["exit", "continue"])} ${pick(["", ...scope.loops])} when ${test()};`],
    [scope.labels.length && 0.7, () => `exit ${pick(scope.labels)} when ${test()};`],
    [
      inner && 3,
      () => `if ${test()} then ${body()} ${maybe(scope, 0.3, () => `elsif ${test()} then ${body()}`)}
        ${maybe(scope, 0.6, () => `else ${body()}`)} end if;`
    ],
    [
      inner && 1,
      () => `case ${pick([`when ${test()}`, `${int()} when 1, ${int()}`])} then ${body()}
        ${maybe(scope, 0.7, () => `else ${body()}`)} end case;`
    ],
    [inner && 3, () => loop(scope)],
    [inner && 3, () => block(scope)]
  ])
}

const statements = (scope) => Array.from({ length: scope.random.int(1, 3) }, () => command(scope)).join("\n")

const plpgsqlBody = (outer) => {
  const { pick } = outer.random
  const own = hasOutputs(outer.shape) ? columns : ["w.a", "w.c"]
  const variables = ["x", "y", ...own, ...own, pick(["z", "p", "r.b"])]
  const conflict = hasOutputs(outer.shape) ? pick(["use_column", "use_variable"]) : "error"
  const scope = {
    ...outer,
    variables,
    names: [...variables, "p", "q", "r.a", "r.c", "w.b"],
    rows: ["w"],
    arrays: ["list"],
    tests: ["found"],
    loops: [],
    labels: []
  }
  const initial = () => maybe(scope, 0.8, () => `:= ${pick(["1", "2", "p"])}`)
  return `#variable_conflict ${conflict}
    declare x int ${initial()}; y int ${initial()}; z int ${pick(["not null := 0", ""])}; fuel int := 5;
      w t1 ${maybe(scope, 0.7, () => ":= row(1, 1, 1)")}; r record := row(1, 1, 1)::t1; loose refcursor; list int[] := '{1}';
      bound cursor (k int) for select k as a, s.b, x as c from t1 s;
    begin ${hasOutputs(outer.shape) ? columns.map((name) => maybe(scope, 0.8, () => `${name} := 1;`)).join(" ") : ""}
      ${statements(scope)} ${returned(scope)}
    end`
}

const sqlBody = (scope) =>
  scope.shape === "scalar"
    ? scope.random.pick([`select ${recursion(scope, integer(scope))}`, `select s.a from (${query(scope)}) s`])
    : statement(scope)

export const shapes = Object.keys(signatures)

/** `peers` are the scalar functions that it may call in a circle. */
export const routine = (outer, { name, shape }, peers) => {
  const { pick } = outer.random
  const scope = { ...outer, shape, peers, names: ["p", "q", `${name}.p`] }
  const [more, returns] = signatures[shape]
  const isProcedure = shape === "procedure"
  const language = pick(["sql", "plpgsql", "plpgsql"])
  return `create ${isProcedure ? "procedure" : "function"} ${name}(${more}p int, q int = ${pick(["1", "null"])}, depth int = 0)
    ${returns} ${maybe(scope, isProcedure ? 0 : 0.2, () => "strict")} language ${language}
    as $$ ${language === "sql" ? sqlBody(scope) : plpgsqlBody(scope)} $$`
}
