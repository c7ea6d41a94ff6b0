import { Effect, Schema } from "effect"
import { Database, Raw } from "simpycity"
import { fails, gives, plainSql, scratch } from "../../support/database.ts"

const db = scratch(`
  create schema a;
  create table a.checked (n int);
  create function a.passes() returns boolean return true;
  create function a.check() returns trigger language plpgsql as 'begin perform passes(); return null; end';
  create constraint trigger c after insert on a.checked initially deferred for each row execute function a.check();`)
const [visitor, member] = [db.role().name, db.role().name]
const one = { maxConnections: 1 }

const state = Raw.one(
  `select concat_ws(' ', session_user, current_user, current_setting('search_path'), current_setting('work_mem'),
    nullif(current_setting('app.who', true), ''), nullif(current_setting('app.other', true), ''))`,
  { returns: Schema.String }
)()

const scripts = [
  `set role ${visitor}; set search_path = a`,
  `set log_statement = 'ddl'; set session authorization ${visitor}`,
  `SET SESSION "App".who = 'x'; select pg_catalog.set_config('app.other', 'y', false); set work_mem = '5MB'`,
  "do $$ begin execute 'set search' || '_path = a'; set app.who = 'x'; end $$",
  "reset all; reset role; select 'app.who'"
]

db.test(
  "runScript leaves no setting on the connection",
  function* () {
    const before = yield* state
    for (const script of scripts) yield* gives(Effect.andThen(Database.runScript(script), state), before)
    yield* fails(Database.runScript(`${scripts[0]}; select 1 / 0`), "PostgresError")
    yield* gives(state, before)
  },
  one
)

db.test(
  "it keeps the settings that the connection had",
  function* () {
    yield* Effect.forEach(["set search_path = public, a", "set app.who = 'mine'", "set work_mem = '7MB'"], plainSql)
    const before = yield* state
    for (const script of scripts.slice(0, 4)) yield* gives(Effect.andThen(Database.runScript(script), state), before)
  },
  one
)

db.test(
  "it neither changes the settings around it nor makes them last",
  function* () {
    const before = yield* state
    const settings = { "app.who": "u", search_path: "a", role: member }
    const inside = yield* Database.withSettings(state, settings)
    for (const script of [scripts[0], scripts[2], scripts[4], `set role ${member}; set app.who = 'u'`]) {
      for (const around of [Database.withSettings(settings), Database.transaction({ settings })]) {
        yield* gives(around(Effect.andThen(Database.runScript(script), state)), inside)
        yield* gives(state, before)
      }
    }
  },
  one
)

db.test("its settings hold for its deferred triggers, and it may set its isolation", function* () {
  yield* Database.runScript(`set transaction isolation level serializable; set search_path = a;
    insert into checked select 1 where current_setting('transaction_isolation') = 'serializable'`)
  yield* gives(db.sql("table a.checked"), [{ n: 1 }])
})
