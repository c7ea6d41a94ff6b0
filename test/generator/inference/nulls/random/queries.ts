/** Random queries and writes. Each gives the columns a, b and c. */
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
  plain,
  routinesOf,
  windowOf
} from "./expressions.ts"
import { guarded } from "./schema.ts"

const qualified = (alias) => columns.map((column) => `${alias}.${column}`)

const fresh = (scope, prefix) => `${prefix}${++scope.counter.count}`

/** Its own names are likelier than those of the enclosing queries. */
const seeing = (scope, { names, rows }) => ({
  ...scope,
  names: [...names, ...names, ...scope.names.filter((name) => !columns.includes(name)).slice(0, 6)],
  rows: [...rows, ...scope.rows.slice(0, 2)]
})

const combined = (left, right) => ({ names: [...left.names, ...right.names], rows: [...left.rows, ...right.rows] })

const nothing = { names: [], rows: [] }

const source = (scope, before) => {
  const { pick } = scope.random
  const alias = fresh(scope, "s")
  const lateral = plain(seeing(scope, before))
  const series = () => `${pick(["up_to(", "generate_series(1, 1 & ", "abs("])}${integer(lateral)})`
  const routines = routinesOf(scope, "row", "rows", "outputs", "table")
  const sql = choose(scope, [
    [8, () => `${pick(scope.relations)} ${alias}`],
    [scope.depth > 0 && 3, () => `(${query(plain(scope))}) ${alias}`],
    [scope.depth > 0 && 2, () => `lateral (${query(lateral)}) ${alias}`],
    [routines.length && 1.5, () => `${call(lateral, pick(routines))} ${alias}`],
    [1, () => `lateral (select u as a, u as b, 1 as c from unnest(${array(lateral)}) u) ${alias}`],
    [0.5, () => `rows from (${series()}, ${series()}, ${series()}) ${alias} (a, b, c)`]
  ])
  return { sql, names: qualified(alias), rows: [alias], single: true }
}

const joined = (scope, before, size) => {
  if (size === 1) return source(scope, before)
  const { int, pick } = scope.random
  const kind = pick(["inner", "left", "left", "right", "full", "cross"])
  const leftSize = int(1, size - 1)
  const left = joined(scope, before, leftSize)
  const right = joined(scope, ["right", "full"].includes(kind) ? before : combined(before, left), size - leftSize)
  const both = combined(left, right)
  const join = (how, rest = "") => `(${left.sql} ${how} join ${right.sql} ${rest})`
  if (kind === "cross") return { ...both, sql: join(kind) }
  const [key, alias] = [pick(columns), fresh(scope, "j")]
  const equal = `${pick(left.names)} = ${pick(right.names)}`
  const on = () => condition(plain(seeing(scope, both)))
  const simple = Boolean(left.single && right.single)
  return choose(scope, [
    [3, () => ({ ...both, sql: join(kind, `on ${equal} ${maybe(scope, 0.3, () => `and ${on()}`)}`) })],
    [kind !== "full" && 3, () => ({ ...both, sql: join(kind, `on ${on()}`) })],
    [2, () => ({ ...both, sql: join(kind, "on true") })],
    [
      simple && 2,
      () => ({ ...both, names: [...both.names, `${alias}.${key}`], sql: join(kind, `using (${key}) as ${alias}`) })
    ],
    [
      simple && 1,
      () => ({ names: qualified(alias), rows: [alias], single: true, sql: `${join(`natural ${kind}`)} ${alias}` })
    ]
  ])
}

const fromClause = (scope) => {
  const first = joined(scope, nothing, scope.random.pick(scope.depth > 0 ? [1, 1, 2, 2, 3] : [1, 1, 2]))
  if (scope.random.next() > 0.1) return first
  const second = source(scope, first)
  return { ...combined(first, second), sql: `${first.sql}, ${second.sql}`, single: false }
}

const list = (make) => columns.map((column) => `${make()} as ${column}`).join(", ")

const where = (scope, odds = 0.5) => maybe(scope, odds, () => `where ${condition(plain(scope))}`)

const grouped = (outer, from, input) => {
  const { pick } = outer.random
  const first = pick(from.names)
  const keys = [first, pick(from.names), pick([pick(from.names), pick(from.names), `(${first} + 1)`])]
  const [x, y, z] = keys
  const clause = pick([
    "",
    "",
    `${x}, ${y}, ${z}`,
    `${x}, ${y}, ${z}`,
    `rollup (${x}, ${y}, ${z})`,
    `${z}, cube (${x}, ${y})`,
    `${x}, grouping sets ((${y}, ${z}), ())`,
    `grouping sets ((${x}, ${y}), (${x}, ${z}))`
  ])
  const scope = { ...seeing(outer, { names: clause ? keys : [], rows: [] }), aggregates: plain(input) }
  const having = maybe(outer, 0.3, () => `having ${condition(deeper(scope))}`)
  return { scope, clauses: `${clause && `group by ${clause}`} ${having}` }
}

const select = (outer) => {
  const { next, pick } = outer.random
  const from = fromClause(outer)
  const all = seeing(outer, from.single ? { ...from, names: [...from.names, ...outer.bare] } : from)
  const input = next() < 0.3 ? favouring(all) : all
  const rest = `from ${from.sql} ${where(input)}`
  if (next() < 0.15) return `select ${from.single ? "*" : `${pick(from.rows)}.*`} ${rest}`
  const { clauses, scope } = next() < 0.35 ? grouped(outer, from, input) : { clauses: "", scope: input }
  if (next() < 0.15) {
    const windows = deeper(scope)
    return `select ${list(() => integer({ ...scope, windows }))} ${rest} ${clauses}
      window w0 as (), w as ${windowOf(windows)}`
  }
  const target = () => (next() < 0.06 ? `up_to(${integer(deeper(scope))})` : integer(scope))
  return `select ${maybe(outer, 0.1, () => "distinct")} ${list(target)} ${rest} ${clauses}`
}

const withQuery = (scope, body) => {
  const name = scope.random.next() < 0.3 ? "t3" : fresh(scope, "cte")
  const inside = { ...scope, relations: [name, name, name, ...scope.relations.slice(0, 3)] }
  if (name === "t3" || scope.random.next() < 0.5) return `with ${name} as (${query(deeper(scope))}) ${body(inside)}`
  const alias = fresh(scope, "s")
  const step = plain(seeing(scope, { names: qualified(alias), rows: [] }))
  // There are few values, so UNION soon finds no new row.
  return `with recursive ${name} (a, b, c) as (
    ${scope.random.pick(["select 1, 1, 0", `select * from (${query(deeper(scope))}) s`])} union select ${list(() => `${scope.random.pick([integer(step), ...qualified(alias), "null::int"])} % 2`)} from ${name} ${alias} ${where(step)}
  ) ${body(inside)}`
}

const values = (scope) => `(${columns.map(() => integer(plain(scope))).join(", ")})`

export const query = (scope) => {
  const { pick } = scope.random
  const part = () => query(deeper(scope))
  const inner = scope.depth > 0
  return choose(scope, [
    [10, () => select(scope)],
    [1.5, () => `select ${list(() => integer(scope))} ${where(scope, 0.2)}`],
    [0.3, () => `select ${list(() => pick([integer(scope), `up_to(${integer(deeper(scope))})`]))}`],
    [0.5, () => `select * from (values ${values(scope)}, ${values(scope)}) v (a, b, c)`],
    [
      inner && 2,
      () => `select * from (${part()}) s ${pick(["union", "union all", "intersect", "except"])} (${part()})`
    ],
    [scope.depth > -1 && 1.5, () => withQuery(scope, (inside) => `select * from (${query(deeper(inside))}) s`)],
    [inner && 0.7, () => `select * from (${part()}) s ${pick(["limit 1", "limit 0", "offset 1"])}`]
  ])
}

/** A statement with `RETURNING`. */
export const write = (scope) => {
  const { pick } = scope.random
  const table = pick(["t1", "t2", "t2", "parent", pick(guarded), pick(guarded)])
  const alias = fresh(scope, "s")
  const target = { names: qualified(alias), rows: [alias] }
  const versions = scope.version >= 18 ? ["old", "new"].map((name) => `${name}.${pick(columns)}`) : []
  const returning = (visible) => {
    const output = plain(seeing(scope, { ...visible, names: [...visible.names, ...versions] }))
    return `returning ${scope.random.next() < 0.2 ? `${alias}.*` : list(() => integer(output))}`
  }
  const other = source(deeper(scope), nothing)
  const isJoined = scope.random.next() < 0.4
  const visible = isJoined ? combined(target, other) : target
  const set = (seen) => `set ${pick(["b", "c", "c"])} = ${integer(plain(seeing(scope, seen)))}`
  const filter = () => where(seeing(scope, visible), 0.8)
  const conflict = () => pick(["nothing", `update ${set(target)} ${where(seeing(scope, target), 0.3)}`])
  const actions = [
    `when matched then ${pick(["delete", `update ${set(combined(target, other))}`])}`,
    `when not matched then insert values ${values(seeing(scope, other))}`,
    `when not matched by source then ${pick(["delete", `update ${set(target)}`])}`
  ]
  return choose(scope, [
    [
      4,
      () => `insert into ${table} as ${alias} ${pick([`values ${values(scope)}`, "values (1, 1, 1)", `(${query(deeper(scope))})`])}
        ${maybe(scope, table === "t2" ? 0.8 : 0, () => `on conflict (a) do ${conflict()}`)} ${returning(target)}`
    ],
    [
      2,
      () =>
        `update ${table} ${alias} ${set(visible)} ${isJoined ? `from ${other.sql}` : ""} ${filter()} ${returning(visible)}`
    ],
    [
      1,
      () => `delete from ${table} ${alias} ${isJoined ? `using ${other.sql}` : ""} ${filter()} ${returning(visible)}`
    ],
    [
      scope.version >= 17 && !["ruled", "facade"].includes(table) && 1.5,
      () => `merge into ${table} ${alias} using ${other.sql} on ${alias}.a = ${pick(other.names)}
        ${actions.filter((_, i) => i === 0 || scope.random.next() < 0.6).join(" ")} ${returning(combined(target, other))}`
    ]
  ])
}

export const statement = (scope) =>
  choose(scope, [
    [7, () => query(scope)],
    [2, () => write(scope)],
    [0.5, () => `with written as (${write(deeper(scope))}) ${query({ ...scope, relations: ["written", "t1"] })}`]
  ])

const object = (scope) =>
  choose(scope, [
    [3, () => `jsonb_build_object(${columns.map((key) => `'${key}', ${integer(scope)}`).join(", ")})`],
    [2, () => `to_jsonb(${scope.random.pick(scope.rows)})`],
    [
      scope.depth > 0 && 1,
      () => `case when ${condition(scope)} then ${object(deeper(scope))} else ${object(deeper(scope))} end`
    ],
    [scope.depth > 0 && 1, () => `${object(deeper(scope))} || jsonb_build_object('b', ${integer(scope)})`]
  ])

/** A JSON array of objects with the keys a, b and c. */
export const document = (outer) => {
  const from = fromClause(outer)
  const scope = favouring(seeing(outer, from))
  const filter = maybe(scope, 0.5, () => `filter (${where(scope, 1)})`)
  return `select jsonb_agg(${object(scope)}) ${filter} as j from ${from.sql} ${where(scope)}`
}
