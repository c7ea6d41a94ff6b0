import { it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Database, Pg, Procedure, Query, Raw } from "simpycity"
import * as Embedded from "simpycity/embedded"
import { breaks, gives, scratch } from "../../support/database.ts"

const { Int, String: Text, NullOr, Struct, Array: List } = Schema
const Tags = Schema.Record(Text, NullOr(Text))
const Vector = List(Schema.Number)
const echo = (name, schema) => Procedure.one(name, { args: { v: schema }, returns: schema })

const db = scratch(`
  create schema ext;
  create extension hstore schema ext;
  create domain labels as ext.hstore;
  create type tagged as (id int, tags labels, history ext.hstore[]);
  create function same(v ext.hstore) returns ext.hstore return v;
  create function same_row(v tagged) returns tagged return v;
  create procedure pass(inout v ext.hstore) language sql as 'select v';
  create function takes(v ext.hstore) returns text return 'hstore';
  create function takes(v jsonb) returns text return 'jsonb';
  create table notes as select 1 as id, 'a=>1, b=>NULL'::ext.hstore as tags;
`)

const odd = JSON.parse(String.raw`{"": "", "NULL": "NULL", "a=>b, c": "\"q\" \\", "é😀": null, "__proto__": " "}`)

db.test("hstore is a record, as an argument, a result and inside other values", function* () {
  for (const v of [odd, {}]) {
    yield* gives(echo("same", Tags)({ v }), v)
    yield* gives(echo("pass", Tags)({ v }), v)
  }
  yield* gives(echo("same", Tags).batch([{ v: odd }, { v: {} }]), [odd, {}])
  const row = { id: 1, tags: odd, history: [{ a: "1" }, null, {}] }
  yield* gives(echo("same_row", Struct({ id: Int, tags: Tags, history: List(NullOr(Tags)) }))({ v: row }), row)
  yield* gives(Raw.one("select same($1)", { args: { v: Tags }, returns: Tags })({ v: odd }), odd)
  const notes = Query.many("notes", { args: { tags: Tags }, returns: Struct({ id: Int }) })
  yield* gives(notes({ tags: { b: null, a: "1" } }), [{ id: 1 }])
  yield* gives(Raw.one("select to_jsonb(tags) from notes", { returns: Pg.JsonOf(Tags) })(), { a: "1", b: null })
})

db.test("hstore stays text by default, loses to jsonb among overloads, and takes only strings", function* () {
  const row = Raw.one("select tags from notes", { returns: Schema.Record(Text, Schema.Unknown) })
  yield* gives(row(), { tags: '"a"=>"1", "b"=>NULL' })
  yield* gives(Query.one("notes")(), { id: 1, tags: '"a"=>"1", "b"=>NULL' })
  yield* gives(Procedure.one("takes", { args: { v: Struct({ a: Text }) }, returns: Text })({ v: { a: "" } }), "jsonb")
  yield* breaks(
    echo("same", Schema.Record(Text, Int))({ v: { a: 1 } }),
    "Arguments",
    /v.a: an hstore holds only strings/
  )
  yield* breaks(echo("same", Int)({ v: 1 }), "Signature", /Use Schema.String or Schema.Record/)
})

it.live("vector and halfvec are arrays of numbers, as arguments, results and inside other values", () =>
  Effect.gen(function* () {
    yield* Database.runScript(`
      create extension vector;
      create type chunk as (id int, embedding vector(3), earlier halfvec[]);
      create function same(v vector) returns vector return v;
      create function same_row(v chunk) returns chunk return v;
      create procedure pass(inout v halfvec) language sql as 'select v';
      create table chunks as select 1 as id, '[1,2,3]'::vector as embedding union all select 2, '[0,0,1]';
      create function both_kinds(out v vector, out rows refcursor) language plpgsql as
        $$ begin v := '[1]'; open rows for select embedding from chunks order by id; end $$`)
    const v = [0.1, -1e-7, 3e38]
    yield* gives(echo("same", Vector)({ v }), v)
    yield* gives(echo("same", Vector).batch([{ v }, { v: [1] }]), [v, [1]])
    yield* gives(echo("pass", Vector)({ v: [0.5, 2] }), [0.5, 2])
    const row = { id: 1, embedding: v, earlier: [[1, 2], [0.25]] }
    yield* gives(echo("same_row", Struct({ id: Int, embedding: Vector, earlier: List(Vector) }))({ v: row }), row)
    const nearest = Raw.one("select id from chunks order by embedding <-> $1 limit 1", {
      args: { v: Vector },
      returns: Int
    })
    yield* gives(nearest({ v: [0, 0, 0.9] }), 2)
    const chunks = Query.one("chunks", { args: { embedding: Vector } })
    yield* gives(chunks({ embedding: [1, 2, 3] }), { id: 1, embedding: "[1,2,3]" })
    const json = Raw.one("select to_jsonb(c) from chunks c where id = 1", {
      returns: Pg.JsonOf(Struct({ embedding: Vector }))
    })
    yield* gives(json(), { embedding: [1, 2, 3] })
    const both = Procedure.one("both_kinds", { returns: Struct({ v: Vector, rows: List(Vector) }) })
    yield* gives(both(), {
      v: [1],
      rows: [
        [1, 2, 3],
        [0, 0, 1]
      ]
    })
    yield* breaks(echo("same", Vector)({ v: [1, Number.NaN] }), "Arguments", /v\[1\]: a vector holds only finite/)
    yield* breaks(Raw.one("select '[0.5]'::vector", { returns: List(Int) })(), "Result", /integer/)
  }).pipe(Effect.provide(Embedded.layer()))
)
