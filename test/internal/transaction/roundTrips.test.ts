/** How often each kind of work waits for the server, counted by a proxy. */
import { describe, expect, it } from "@effect/vitest"
import { PgClient } from "@effect/sql-pg"
import { Effect, Layer, Redacted, Schema, Stream } from "effect"
import { Database, Exceptable, Procedure, Query, Raw } from "simpycity"
import { plainSql, scratch } from "../../support/database.ts"
import { proxyTo } from "../../support/proxy.ts"

const { Int, String: Text, Struct } = Schema
class Negative extends Exceptable.Class<Negative>()("Negative") {}

const db = scratch(`
  create table notes (n int);
  create table items as select i as id, i::text as name from generate_series(1, 10) i;
  grant all on notes, items to public;
  create function who() returns text stable
    return current_setting('role') || ' ' || current_setting('request.jwt.claims', true);
  create function note(n int) returns int language sql as 'insert into notes values (n) returning n';
  create function item(k int) returns items language sql stable as 'select * from items where id = k';
  create function ids() returns setof int language sql stable as 'select id from items order by id';
  create procedure jot(inout n int) language sql as 'select note(n)';
`)
const member = db.role().name
const settings = { role: member, "request.jwt.claims": '{"sub":7}' }

const Item = Struct({ id: Int, name: Text })
const who = Procedure.one("who", { returns: Text })()
const note = Procedure.one("note", { args: { n: Int }, returns: Int })
const item = Procedure.one("item", { args: { k: Int }, returns: Item })
const ids = Procedure.many("ids", { returns: Int })

const ten = Array.from({ length: 10 }, (_, i) => i + 1)
const tenItems = ten.map((id) => ({ id, name: String(id) }))
const lookUps = Effect.forEach(ten, (k) => item({ k }), { concurrency: "unbounded" })
const asMember = `${member} {"sub":7}`

const layers = {
  layerDsn: (url, options) => Database.layerDsn(url, { maxConnections: 1, ...options }),
  multiplex: (url, options) => Database.layerDsn(url, { maxConnections: 1, multiplex: true, ...options }),
  "prepare: false": (url, options) => Database.layerDsn(url, { maxConnections: 1, prepare: false, ...options }),
  "a PgClient of your own": (url, options) =>
    Layer.provideMerge(Database.layer(options), PgClient.layer({ url: Redacted.make(url), maxConnections: 1 }))
}

describe.each(Object.entries(layers))("with %s", (_, layer) => {
  /** `warmUp` runs first and is not counted. */
  const takes = (count, title, work, expected, { gather, warmUp = work } = {}) =>
    it.live(`${title} takes ${count}`, () =>
      Effect.gen(function* () {
        const { record, url } = yield* proxyTo(db.url)
        const { result, trips } = yield* Effect.provide(Effect.andThen(warmUp, record(work)), layer(url, { gather }))
        expect(result).toEqual(expected)
        expect(trips.length, JSON.stringify(trips, null, 2)).toBe(count)
      })
    )

  takes(1, "a call", note({ n: 1 }), 1)
  takes(1, "a call under a role and claims", Database.withSettings(who, settings), asMember)
  takes(1, "a plain query under them", Database.withSettings(plainSql("select who()"), settings), [{ who: asMember }])
  takes(2, "a transaction of one call", Database.transaction(note({ n: 1 })), 1)
  takes(2, "the same with settings", Database.transaction(who, { settings, isolation: "serializable" }), asMember)
  takes(
    2,
    "a transaction around a savepoint around a call",
    Database.transaction(Database.transaction(note({ n: 1 }))),
    1
  )
  takes(2, "a stream of 10 rows", Stream.runCollect(ids.stream({})), ten)
  takes(2, "the same under settings", Database.withSettings(Stream.runCollect(ids.stream({})), settings), ten)
  takes(1, "a batch that only reads", item.batch(ten.map((k) => ({ k }))), tenItems)

  const gather = true
  takes(1, "a lone call with gather", item({ k: 1 }), tenItems[0], { gather })
  takes(1, "gathering 10 look-ups", lookUps, tenItems, { gather })
  takes(2, "a transaction of them", Database.transaction(lookUps), tenItems, { gather })
  takes(2, "the same with settings", Database.transaction(lookUps, { settings }), tenItems, { gather })

  const warmUp = plainSql("select")
  const declared = Procedure.one("note", { args: { n: Int }, returns: Int, errors: [Negative] })
  takes(2, "the first use of a function", item({ k: 1 }), tenItems[0], { warmUp })
  takes(2, "of one that declares errors", declared({ n: 1 }), 1, { warmUp })
  takes(2, "of one under settings", Database.withSettings(who, settings), asMember, { warmUp })
  takes(2, "of one by 10 gathered callers", lookUps, tenItems, { gather, warmUp })
  takes(2, "of a procedure", Procedure.one("jot", { args: { n: Int }, returns: Int })({ n: 1 }), 1, { warmUp })
  takes(2, "of a Query", Query.one("items", { args: { id: Int }, returns: Item })({ id: 1 }), tenItems[0], { warmUp })
  takes(2, "of a Raw", Raw.one("select $1::int + 1", { args: { n: Int }, returns: Int })({ n: 1 }), 2, { warmUp })
})
