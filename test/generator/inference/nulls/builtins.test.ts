/** Whatever built-in function, operator or cast is said not to give NULL is tried on awkward values of every overload. */
import { expect, it } from "@effect/vitest"
import { execute, scratch } from "../../../support/database.ts"
import { seeded } from "../../../support/random.ts"
import { schema } from "./random/schema.ts"
import { infer } from "./support.ts"

const db = scratch(schema)

const numbers = ["0", "1", "-1", "3"]
const floats = [...numbers, "NaN", "Infinity"]
const texts = ["", "a", "(x)", "month", "epoch", "year", "UTC", "hex", "%s", "YYYY", "1"]
const dates = ["2020-01-01", "infinity", "-infinity"]
const documents = ["null", "1", '"a"', "[]", "{}", '{"a":null}', "[null]", "true"]

const samples = new Map(
  [
    ["int2 int4 int8 oid money", numbers],
    ["float4 float8 numeric", floats],
    ["text varchar bpchar name bytea", texts],
    ["bool", ["t", "f"]],
    ["date timestamp timestamptz", dates],
    ["time timetz", ["00:00", "24:00"]],
    ["interval", ["0", "1 month", "infinity"]],
    ["json jsonb", documents],
    ["jsonpath", ["$", "$.a", "$.a > 1"]],
    ["_text _int4", ["{}", "{NULL}", "{1}", "{1,1}"]],
    ["bit varbit", ["0", "1"]],
    ["inet cidr", ["0.0.0.0/0", "::1"]],
    ["tsvector tsquery", ["", "a"]],
    ["regconfig", ["simple"]],
    ["uuid", ["00000000-0000-0000-0000-000000000000"]],
    ["point", ["(0,0)", "(1,1)"]],
    ["box lseg line", ["(0,0),(1,1)", "(2,2),(3,3)"]],
    ["circle", ["<(0,0),0>", "<(1,1),1>"]],
    ["path polygon", ["((0,0),(1,1))", "[(0,0),(1,1)]", "[(0,0)]"]],
    ["int4range", ["empty", "(,)", "[1,2)"]],
    ["int4multirange", ["{}", "{(,)}"]],
    ["t3", ["(,,)", "(1,1,1)"]]
  ].flatMap(([types, values]) => types.split(" ").map((type) => [type, values]))
)

const standIns = new Map([
  ["array", ["_int4"]],
  ["multirange", ["int4multirange"]],
  ["range", ["int4range"]],
  ["any", ["int4", "int4", "t3", "jsonb"]],
  ["record", ["t3"]]
])

const typesFor = (type) =>
  samples.has(type) ? [type] : ([...standIns].find(([part]) => type.includes(part))?.[1] ?? [])

const formsSql = `
  with typed as not materialized (select oid, typname::text from pg_type)
  select format('pg_catalog.%I(%s)', proname, rtrim(repeat('$,', pronargs), ',')) || case prokind when 'w' then ' over ()' else '' end as form,
    array(select typname from unnest(proargtypes) with ordinality a (oid, i) join typed using (oid) order by i) as types
  from pg_proc where pronamespace = 'pg_catalog'::regnamespace
  union all select format('%s operator(pg_catalog.%s) $', case oprkind when 'b' then '$' end, oprname),
    array(select typname from unnest(array[oprleft, oprright]) with ordinality a (oid, i) join typed using (oid) order by i)
  -- What a B-tree sorts by cannot give NULL.
  from pg_operator where not exists (select from pg_amop where amopopr in (pg_operator.oid, oprnegate) and amopmethod = 403)
  union all select format('$::pg_catalog.%I', t.typname), array[s.typname]
  from pg_cast join typed s on s.oid = castsource join typed t on t.oid = casttarget
  order by 1, 2`

it("gives no NULL from a built-in that is said to give none", async () => {
  const { next, pick } = seeded(1)
  const inferred = await infer(db.url)
  const isProved = (sql) => inferred.statement(sql).result([]).fields?.[0].notNull
  const statements = new Set()
  for (const { form, types } of await execute(db.url, formsSql)) {
    if (!types.every((type) => typesFor(type).length > 0)) continue
    const attempt = (nulls) => {
      const args = types
        .map((type) => pick(typesFor(type)))
        .map((type) => `(${next() < nulls ? "null" : `'${pick(samples.get(type))}'`}::"${type}")`)
      // With a key, the one row is a group that is known not to be empty.
      return `select ${form.replaceAll("$", () => args.shift())} from (select 1 as k) s group by k limit 9`
    }
    // Only what is proved is ever run.
    if (!isProved(attempt(0)) && !isProved(attempt(0))) continue
    for (let i = 0; i < 8 * types.length + 1; i++) statements.add(attempt(0.1))
  }
  const rows = await execute(
    db.url,
    `select text, nulls_in(format('select num_nulls(v) = 0 or null from (%s) s (v)', text)) as nulls from unnest($1::text[]) text`,
    [[...statements].filter(isProved)]
  )
  expect(rows.filter(({ nulls }) => nulls?.length > 0).map(({ text }) => text)).toEqual([])
  expect(rows.filter(({ nulls }) => nulls !== null).length).toBeGreaterThan(3000)
})

it("is right that of the built-in operators only || is not strict", async () => {
  const sql = "select distinct oprname from pg_operator join pg_proc p on p.oid = oprcode where not proisstrict"
  expect(await execute(db.url, sql)).toEqual([{ oprname: "||" }])
})
