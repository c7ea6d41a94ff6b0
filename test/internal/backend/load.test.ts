import { PgClient } from "@effect/sql-pg"
import { expect } from "@effect/vitest"
import { Effect, Fiber, Schema, Stream } from "effect"
import { Database, Exceptable, Procedure, Query } from "simpycity"
import { gives, scratch, until } from "../../support/database.ts"
import { seeded } from "../../support/random.ts"

const { Int } = Schema
const transfers = Number(process.env.LEDGER_TRANSFERS ?? 600)
const accounts = 50

class Overdrawn extends Exceptable.Class<Overdrawn>()("Overdrawn") {}

// The table of transfers has no key, so that one made twice would show.
const db = scratch(`
  create table accounts as select id, 100 as balance from generate_series(1, ${accounts}) id;
  alter table accounts add primary key (id);
  create table transfers (id int, source int, target int, amount int);
  create function transfer(id int, source int, target int, amount int) returns void language plpgsql as $$
  declare
    available int := (select balance from accounts a where a.id = source);
  begin
    if available < amount then raise exception 'Overdrawn::%', source; end if;
    update accounts a set balance = available - amount where a.id = source;
    update accounts a set balance = balance + amount where a.id = target;
    insert into transfers values (id, source, target, amount);
  end $$;
`)

const transfer = Procedure.void("transfer", {
  args: { id: Int, source: Int, target: Int, amount: Int },
  errors: [Overdrawn]
})
const clients = "from pg_stat_activity where datname = current_database() and application_name = 'simpycity'"

db.test(
  `${transfers} transfers by 32 fibers add up while backends are killed`,
  function* () {
    const random = seeded(7)
    const planned = Array.from({ length: transfers }, (_, id) => ({
      id,
      source: random.int(1, accounts),
      target: random.int(1, accounts),
      amount: random.int(1, 60)
    }))
    const kill = Effect.suspend(() =>
      db.sql(`select pg_terminate_backend(pid) from (select pid ${clients} offset $1 limit 1) a`, [random.int(0, 7)])
    )
    const killer = yield* Effect.forkChild(Effect.forever(Effect.delay(kill, 20)))
    const audit = Stream.runHead(Query.many("accounts").stream({}, { batchSize: 5 }))

    const outcomes = yield* Effect.forEach(
      planned,
      (args) =>
        Effect.andThen(args.id % 10 === 0 ? audit : Effect.void, transfer(args)).pipe(
          Database.transaction({ isolation: "serializable", retry: 1000, settings: { deadlock_timeout: 20 } }),
          Effect.as("acknowledged"),
          Effect.catchTags({
            Overdrawn: () => Effect.succeed("refused"),
            SqlError: ({ reason }) => Effect.succeed(reason.operation === "commit" ? "unknown" : "lost")
          })
        ),
      { concurrency: 32 }
    )
    yield* Fiber.interrupt(killer)

    const tally = Object.fromEntries(
      [...Map.groupBy(outcomes, (outcome) => outcome)].map(([name, { length }]) => [name, length])
    )
    if (process.env.LEDGER_TRANSFERS) console.log(tally)
    expect(tally.acknowledged).toBeGreaterThan(transfers / 4)
    expect(tally.lost).toBeGreaterThan(0)

    const stored = Map.groupBy(yield* db.sql("select id from transfers"), ({ id }) => id)
    const allowed = { acknowledged: [1], refused: [0], lost: [0], unknown: [0, 1] }
    expect(outcomes.filter((outcome, id) => !allowed[outcome].includes(stored.get(id)?.length ?? 0))).toEqual([])
    yield* gives(db.sql("select sum(balance)::int, min(balance) >= 0 as covered from accounts"), [
      { sum: accounts * 100, covered: true }
    ])
    const unexplained = `select id from accounts a where balance <> 100
    + (select coalesce(sum(amount), 0) from transfers where target = a.id) - (select coalesce(sum(amount), 0) from transfers where source = a.id)`
    yield* gives(db.sql(unexplained), [])

    // A cursor lives only in a transaction, so idle connections have none.
    expect(yield* (yield* PgClient.PgClient).poolStats).toMatchObject({ used: 0, pending: 0 })
    yield* until(db.sql(`select pid ${clients} and state <> 'idle'`), ({ length }) => length === 0)
  },
  { maxConnections: 16 }
)
