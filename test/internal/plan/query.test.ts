import { expect } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Database, Query } from "simpycity"
import { loadRelation } from "../../../src/internal/catalog/relations.ts"
import { isComparable } from "../../../src/internal/catalog/types.ts"
import { gives, scratch } from "../../support/database.ts"

const { Int, String: Text, NullOr, Struct, optional } = Schema

const samples = {
  email: ["ext.citext", "ADA@example.com"],
  login: ["login", "ADA@example.com"],
  aliases: ["ext.citext[]", "{ADA}"],
  path: ["ext.ltree", "a.b"],
  tags: ["ext.hstore", "a=>1"],
  code: ["char(4)", "ab"],
  name: ["varchar(9)", "n"],
  net: ["cidr", "10.0.0.0/8"],
  relation: ["regclass", "pg_class"],
  bits: ["bit(3)", "101"],
  words: ["tsvector", "a b"],
  price: ["money", "1.5"],
  span: ["int4range", "[1,2)"],
  mood: ["ext.mood", "ok"],
  feeling: ["feeling", "ok"],
  couple: ["couple", "(ADA,1)"],
  period: ["period", "[1,2)"],
  words_list: ["words", "{a}"],
  pair: ["ext.pair", "(ADA,1)"]
}
const incomparable = ["xml", "point", "box", "json[]", "point[]", "jsonpath", "ext.lquery"]

const db = scratch(
  () => `
  create schema ext;
  create extension citext schema ext; create extension ltree schema ext; create extension hstore schema ext;
  create domain login as ext.citext check (value <> '');
  create type ext.mood as enum ('ok');
  create type ext.pair as (a ext.citext, b int);
  create domain feeling as ext.mood; create domain couple as ext.pair;
  create domain period as int4range; create domain words as text[];
  create table member (id int, ${Object.entries(samples).map(([name, [type]]) => `${name} ${type}`)},
    ${incomparable.map((type, i) => `odd${i} ${type}`)});
  insert into member values (1, ${Object.values(samples).map(([, value]) => `'${value.toLowerCase()}'`)});
  insert into member (id) values (2);
  grant select on member to ${outsider.name};
`
)
const outsider = db.role()

const members = (relation) => {
  const args = Object.fromEntries(Object.keys(samples).map((name) => [name, optional(NullOr(Text))]))
  return Query.many(relation, { args, returns: Struct({ id: Int }) })
}

db.test("compares by each type's own equality, on or off the search_path", function* () {
  for (const find of [members("member"), members("public.member")]) {
    for (const [name, [, value]] of Object.entries(samples)) {
      yield* gives(find({ [name]: value }), [{ id: 1 }])
      yield* gives(find({ [name]: null }), [{ id: 2 }])
      const settings = { search_path: "public, ext" }
      yield* gives(Database.transaction(find({ [name]: value }), { settings }), [{ id: 1 }])
    }
    yield* gives(find({ login: "" }), [])
  }
})

db.test("does so for a role that may not use the type's schema", function* () {
  const find = members("member")
  const everyType = Object.entries(samples).map(([name, [, value]]) => gives(find({ [name]: value }), [{ id: 1 }]))
  yield* Effect.provide(Effect.all(everyType), Database.layerDsn(outsider.url))
  const found = Effect.all([
    find({ email: "ADA@example.com" }),
    find({ login: "ADA@example.com", path: "a.b" }),
    find({ email: "x" })
  ])
  yield* gives(Effect.provide(found, Database.layerDsn(outsider.url)), [[{ id: 1 }], [{ id: 1 }], []])
})

db.test("knows which columns have no equality", function* () {
  const ask = (sql, parameters) => Effect.map(db.sql(sql, parameters), ([row]) => row.answer)
  const { attributes } = yield* loadRelation(ask, { schema: undefined, name: "member" })
  const without = attributes.filter(({ type }) => !isComparable(type))
  expect(without.map(({ type }) => type.display)).toEqual(incomparable)
})
