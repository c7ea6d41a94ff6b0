import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Database, Model, Procedure, Query, Raw } from "simpycity"
import { breaks, fails, gives, scratch } from "../../support/database.ts"
import { proxyTo } from "../../support/proxy.ts"

const { Int, String: Text, Literals, NullOr, Struct, Array: List } = Schema

const db = scratch(
  () => `
  create type mood as enum ('ok', 'sad', 'it''s fine');
  create domain quantity as int;
  create table item (id int, mood mood, moods mood[], qty quantity);
  insert into item values (1, 'ok', '{ok}', 3);
  create function get_item(id int) returns item language sql as 'table item';
  create function same(v anyelement) returns anyelement language sql as 'select v';
  create function anything() returns record language sql as 'select 1, 2';
  create function kind(v int, w varchar[]) returns text return 'int';
  create function kind(v mood) returns text return 'mood';
  create procedure count_items(out qty quantity, out mood mood) language sql as 'select qty, mood from item';
  create function items() returns table (items item[]) language sql as 'select array_agg(i) from item i';

  create function guarded() returns int return 1;
  create procedure guarded_step() language sql as 'select';
  revoke execute on routine guarded, guarded_step from public;
  grant execute on routine guarded, guarded_step to ${member.name};
  alter role ${gateway.name} noinherit;
  grant ${member.name} to ${gateway.name};
  create schema private;
  create type private.pair as (a int);
  create function private.hidden() returns int return 1;
  create function pair(out a int, out p private.pair) language plpgsql as 'begin a := 1; end';
`
)
const [stranger, member, gateway] = [db.role(), db.role(), db.role()]
const as = ({ url }, effect) => Effect.provide(effect, Database.layerDsn(url))

describe("the first use of a callable takes two round trips", () => {
  const Item = Struct({ id: Int, mood: Text, qty: Int })
  const args = { id: Int }
  const calls = {
    "a function": () => Procedure.one("get_item", { args, returns: Item })({ id: 1 }),
    "a polymorphic function": () => Procedure.one("same", { args: { v: List(Int) } })({ v: [1] }),
    "a function that returns record": () => Procedure.one("anything", { returns: Struct({ a: Int, b: Int }) })(),
    "a signature": () => Procedure.one("kind(int, varchar[])", { args: { v: Int, w: List(Text) } })({ v: 1, w: [] }),
    "a procedure": () => Procedure.one("count_items")(),
    "a Query": () => Query.one("item", { args, returns: Item })({ id: 1 }),
    "a Raw query": () => Raw.one("select * from item where id = $1", { args, returns: Item })({ id: 1 }),
    "a Raw that writes": () => Raw.void("update item set id = $1", { args })({ id: 1 }),
    "a Raw that returns common types": () =>
      Raw.one("update item set id = $1 returning id, now()", { args })({ id: 1 }),
    "a Raw that cannot be prepared": () => Raw.one("show work_mem")()
  }
  const tripsOf = (effect) =>
    Effect.gen(function* () {
      const { record, url } = yield* proxyTo(db.url)
      return (yield* as({ url }, record(effect))).trips.length
    })

  for (const [what, call] of Object.entries(calls)) it.live(what, () => gives(tripsOf(call()), 2))

  it.live("a Raw that writes and returns any type, from PostgreSQL 16", function () {
    return Effect.gen(function* () {
      const [{ server_version_num }] = yield* db.sql("show server_version_num")
      const update = Raw.one("update item set id = $1 returning *", { args, returns: Item })
      yield* gives(tripsOf(update({ id: 1 })), server_version_num >= 160000 ? 2 : 3)
    })
  })
})

describe("verify", () => {
  const guarded = [Procedure.one("guarded"), Procedure.void("guarded_step")]

  db.test("finds a routine that the role may not run", function* () {
    const error = yield* breaks(
      as(stranger, Database.verify(guarded)),
      "Signature",
      /Grant EXECUTE on public.guarded\(\)/
    )
    expect(error.message).toMatch(/guarded_step/)
    yield* breaks(as(member, Database.verify([Procedure.one("private.hidden")])), "Signature", /USAGE on its schema/)
    yield* as(member, Database.verify(guarded))
    yield* breaks(Database.transaction(Database.verify(guarded), { settings: { role: stranger.name } }), "Signature")
    yield* fails(as(stranger, guarded[0]()), "PostgresError", { code: "42501" })
  })

  db.test("accepts a login role that takes another role for its calls", function* () {
    yield* as(gateway, Database.verify(guarded))
  })

  db.test("finds an enum label that a result's schema lacks, at any depth", function* () {
    const readers = (Mood) => [
      Query.many("item", { returns: Struct({ mood: NullOr(Mood) }) }),
      Raw.many("select moods from item", { returns: List(List(Mood)) }),
      Procedure.one("count_items", { returns: Struct({ mood: Schema.OptionFromNullOr(Mood) }) }),
      Procedure.one("items", { returns: List(Struct({ moods: List(Mood) })) })
    ]
    for (const callable of readers(Literals(["ok", "sad"]))) {
      yield* breaks(Database.verify([callable]), "Signature", /mood.*lacks 'it''s fine' of the enum public.mood/)
    }
    for (const Mood of [Literals(["ok", "sad", "it's fine", "gone"]), Text, Schema.Union([Literals(["ok"]), Text])]) {
      yield* Database.verify(readers(Mood))
    }
    yield* Database.verify([Procedure.one("kind", { args: { v: Literals(["ok"]) } })])
  })
})

db.test("a pgType is not looked up for a routine that does not need it", function* () {
  class Pair extends Model.Class<Pair>("Pair")({ a: Int }, { pgType: "private.pair" }) {}
  yield* gives(as(stranger, Procedure.one("pair", { returns: Struct({ p: NullOr(Pair) }) })()), { p: null })
})

db.test("a Raw on a table that the role may not read gives the server's error", function* () {
  yield* fails(as(stranger, Raw.many("table item")()), "PostgresError", { code: "42501" })
})
