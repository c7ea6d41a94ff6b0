import { beforeAll, expect, it } from "@effect/vitest"
import * as Fs from "node:fs"
import { Database } from "simpycity"
import { best, configured } from "../../support/configured.ts"
import { gives, scratch } from "../../support/database.ts"

const sql = (query, type = "jsonb") => `() returns ${type} language sql as $$ ${query} $$`
const plpgsql = (body, type = "jsonb") => `() returns ${type} language plpgsql as $$ ${body} end $$`

/** Each is a routine, its `returns` without `Schema.`, and what a call gives. */
const cases = {
  built: [
    sql(`select jsonb_build_object('author_id', id, 'born', born, 'kind', 'author', 'big', id + 3000000000,
      'known', born is not null, 'label', name || id, 'extra', '{"a_b": 1}'::jsonb) from author where id = 2`),
    "NullOr(JsonOf(Struct({ authorId: Int, born: NullOr(String), kind: String, big: BigInt, known: Boolean, label: String, extra: Json })))",
    { authorId: 2, born: null, kind: "author", big: 3000000002n, known: false, label: "Without2", extra: { a_b: 1 } }
  ],
  outerRows: [
    sql("select json_agg(b order by a.id) from author a left join book b on b.author_id = a.id", "json"),
    "NullOr(JsonOf(Array(NullOr(Book))))",
    [{ id: 9007199254740993n, authorId: 1, price: "0.10", shelf: "poetry" }, null]
  ],
  nested: [
    sql(`select coalesce(jsonb_agg(t), '[]') from (
      select a.name, count(b.id) n, sum(b.price), coalesce(jsonb_agg(b.title) filter (where b.id is not null), '[]') titles
      from author a left join book b on b.author_id = a.id group by a.id order by a.id) t`),
    "JsonOf(Array(Struct({ name: String, n: BigInt, sum: NullOr(String), titles: Array(String) })))",
    [
      { name: "With Books", n: 1n, sum: "0.10", titles: ["T"] },
      { name: "Without", n: 0n, sum: null, titles: [] }
    ]
  ],
  oldStyle: [
    sql("select array_to_json(array_agg(row_to_json(t))) from (select id from author order by 1) t", "json"),
    "NullOr(JsonOf(Array(Struct({ id: Int }))))",
    [{ id: 1 }, { id: 2 }]
  ],
  branches: [
    plpgsql(`declare v jsonb; begin
      if random() < 0 then return jsonb_build_object('ok', false, 'why', 'none'); end if;
      v := jsonb_build_object('ok', true, 'n', 1); return v;`),
    "JsonOf(Struct({ ok: Boolean, why: optionalKey(String), n: optionalKey(Int) }))",
    { ok: true, n: 1 }
  ],
  appended: [
    plpgsql(`declare v jsonb := '[]'; begin
      for i in 1..2 loop v := v || jsonb_build_object('row_number', i); end loop; return v;`),
    "JsonOf(Array(Struct({ rowNumber: Int })))",
    [{ rowNumber: 1 }, { rowNumber: 2 }]
  ],
  edited: [
    sql("select (to_jsonb(a) - 'born') || jsonb_build_object('id', 'x') from author a where id = 2"),
    "NullOr(JsonOf(Struct({ name: String, id: String })))",
    { name: "Without", id: "x" }
  ],
  notFound: [
    plpgsql("declare a author; begin select * into a from author where false; return to_jsonb(a);"),
    "NullOr(JsonOf(Struct({ id: NullOr(Int), name: NullOr(String), born: NullOr(String) })))",
    { id: null, name: null, born: null }
  ],
  aliased: [
    sql("select to_jsonb(a) from author a (x, y) where x = 2"),
    "NullOr(JsonOf(Author))",
    { id: 2, name: "Without" }
  ],
  passedOn: [
    sql("select jsonb_build_array(wrap(1), wrap(null))"),
    "JsonOf(Array(Struct({ n: NullOr(Int) })))",
    [{ n: 1 }, { n: null }]
  ],
  ownCast: [
    sql("select jsonb_build_object('tags', 'a=>1'::hstore, 'mixed', case when true then to_jsonb(1) else '\"\"' end)"),
    "JsonOf(Struct({ tags: Json, mixed: Json }))",
    { tags: { a: "1" }, mixed: 1 }
  ],
  computedKey: [sql("select jsonb_build_object(lower('A_B'), 1)"), "Json", { a_b: 1 }],
  repeatedKey: [sql("select jsonb_build_object('a', 1, 'a', 'x')"), "Json", { a: "x" }],
  alikeKeys: [sql("select jsonb_build_object('a_b', 1, 'aB', 2)"), "Json", { a_b: 1, aB: 2 }],
  stripped: [sql("select jsonb_strip_nulls(jsonb_build_object('a', null))"), "Json", {}],
  changed: [
    plpgsql(`declare v jsonb := jsonb_build_object('a', 1); begin v['a'] := '"x"'; return v;`),
    "Json",
    { a: "x" }
  ],
  endless: [
    plpgsql(`declare v jsonb := jsonb_build_object('a', null); begin
      for i in 1..2 loop v := jsonb_build_object('a', v); end loop; return v;`),
    "Json",
    { a: { a: { a: null } } }
  ],
  cursor: [
    plpgsql(
      `declare c refcursor; begin
      open c for select a.name, b.author_id, point(1, 2) <-> point(1, 2) as far
      from author a left join book b on b.author_id = a.id order by a.id; return c;`,
      "refcursor"
    ),
    "Struct({ name: String, authorId: NullOr(Int), far: Unknown })",
    [
      { name: "With Books", authorId: 1, far: 0 },
      { name: "Without", authorId: null, far: 0 }
    ]
  ],
  dynamicCursor: [
    plpgsql("declare c refcursor; begin open c for execute lower('select 1 a_b'); return c;", "refcursor"),
    undefined,
    [{ a_b: 1 }]
  ],
  reopened: [
    plpgsql(
      "declare c refcursor; d refcursor; begin open c for select 1 a; d := c; close d; open d for select 2 b; return c;",
      "refcursor"
    ),
    undefined,
    [{ b: 2 }]
  ]
}

const db = scratch(`${Fs.readFileSync(new URL("../../fixtures/library.sql", import.meta.url), "utf8")}
  create function wrap(n int) returns jsonb language sql as $$ select jsonb_build_object('n', n) $$;
  create function halves(out opened refcursor, out maybe refcursor) language plpgsql as $$ begin
    open opened for select id, name from author where id = 2;
    if random() < 0 then open maybe for select born from author; end if;
  end $$;
  create procedure named(inout c refcursor) language plpgsql as 'begin open c for select 1; end';
  create view bibliography as
    select a.name, (select coalesce(jsonb_agg(b), '[]') from book b where b.author_id = a.id) books from author a;
  create view shared as select jsonb_build_object('a_b', 1) as doc;
  create function other_shared() returns setof shared language sql as $$ select '1'::jsonb $$;
  create table grid (cells int[][] not null);
  insert into grid values ('{{1, null}}');
  ${Object.entries(cases)
    .map(([name, [definition]]) => `create function "${name}"${definition};`)
    .join("\n")}`)
const files = configured(db.url)

let client
let queries
let text
beforeAll(async () => {
  files.configure({ ...best, relations: "all", queries: ["sql"] })
  files.write("sql/titles.sql", "select id, to_jsonb(array(select title from book)) as titles from author where id = 1")
  expect(await files.run(["generate"])).toMatchObject({ code: 0, stderr: "" })
  client = await files.load("db/public.ts")
  queries = await files.load("db/queries.ts")
  text = files.read("db/public.ts")
})

const flat = (code) => code.replace(/Schema\.|Pg\./g, "").replace(/\s+/g, " ")

/** With any exported row written out. */
const returnsOf = (name) => {
  const declaration = text.split("\n\n").find((part) => part.startsWith(`export const ${name} =`))
  const returns = /returns: ([^]*?)\s*\}\)$/.exec(declaration)?.[1]
  return returns && flat(returns.replace(/\w+Row/, (row) => new RegExp(`const ${row} = ([^]*?)\nexport`).exec(text)[1]))
}

it("gives JSON and cursors the schema of what they are proved to hold", () => {
  const names = Object.keys(cases)
  expect(names.map((name) => [name, returnsOf(name)])).toEqual(names.map((name) => [name, cases[name][1]]))
})

it("compiles", async () => {
  expect(await files.typeCheck("db")).toBe("")
})

db.test("each gives what its schema says", function* () {
  yield* Database.verify({ ...client, ...queries })
  for (const [name, [, , expected]] of Object.entries(cases)) {
    expect({ [name]: yield* client[name]() }).toMatchObject({ [name]: expected })
  }
  expect((yield* client.outerRows())[0].added.toJSON()).toBe("2024-03-05T10:00:00.123456Z")
})

db.test("so do cursors among outputs, and the columns of views and queries", function* () {
  yield* gives(client.overview(), { total: 2, names: ["With Books", "Without"], titles: ["T"] })
  yield* gives(client.named({ c: null }), [1])
  yield* gives(client.halves(), { opened: [{ id: 2, name: "Without" }], maybe: null })
  const [{ books }] = yield* client.bibliography({ name: "With Books" })
  expect(books[0]).toBeInstanceOf(client.Book)
  yield* gives(queries.titles(), [{ id: 1, titles: ["T"] }])
  expect(flat(files.read("db/queries.ts"))).toContain("titles: JsonOf(Array(String))")
})

db.test("a view's JSON stays a document if a routine makes such rows too", function* () {
  expect([yield* client.shared(), yield* client.otherShared()]).toMatchObject([[{ doc: { a_b: 1 } }], [{ doc: 1 }]])
})

db.test("an array column has the dimensions that it declares", function* () {
  expect(yield* client.grid({ cells: [[1, null]] })).toMatchObject([{ cells: [[1, null]] }])
})
