/** Runs a tree of generate.ts, and records what each node did. */
import { Deferred, Effect, Schema, Stream } from "effect"
import { SqlClient } from "effect/sql"
import { Database, Procedure, Raw } from "simpycity"

const { Boolean: Bool, Int, String: Text } = Schema

/** The same routines are in each schema, and each says which one it is in. */
const routinesIn = (schema) => `
  create function ${schema}.look(id int, raises boolean) returns text language plpgsql stable as $$ begin
    if raises then raise exception 'raised by %', id; end if;
    return concat_ws('|', id, '${schema}', current_setting('role'),
      coalesce(current_setting('app.a', true), ''), coalesce(current_setting('app.b', true), ''));
  end $$;
  create function ${schema}.looks(id int, raises boolean) returns setof text language sql stable
    as 'select ${schema}.look(id, raises)';
  create function ${schema}.note(run int, id int, raises boolean, slow boolean) returns text language plpgsql as $$ begin
    insert into public.notes values (run, id, ${schema}.look(id, false));
    if slow then perform pg_sleep(0.02); end if;
    return ${schema}.look(id, raises);
  end $$;
  create function ${schema}.note_thrice(run int, id int) returns setof text language plpgsql as $$ begin
    for i in 1..3 loop return next ${schema}.note(run, id, false, false); end loop;
  end $$;`

export const schemaSql = `
  create schema north;
  create schema south;
  create table notes (run int, id int, saw text);
  create index on notes (run);
  grant usage on schema north, south to public;
  grant all on notes to public;
  ${["public", "north", "south"].map(routinesIn).join("")}`

const reading = { args: { id: Int, raises: Bool }, returns: Text }
const writing = { args: { run: Int, id: Int, raises: Bool, slow: Bool }, returns: Text }
const look = Procedure.one("look", reading)
const looks = Procedure.many("looks", reading)
const note = Procedure.one("note", writing)
const noteRaw = Raw.one("select note($1, $2, $3, $4)", writing)
const noteThrice = Procedure.many("note_thrice", { args: { run: Int, id: Int }, returns: Text })

const consume = (stream, { ending, id }, each) => {
  const ended = {
    drain: stream,
    take: Stream.take(stream, 1),
    buffer: stream.pipe(Stream.buffer({ capacity: 1 }), Stream.take(1)),
    fail: stream
  }[ending]
  return Stream.runForEach(ended, (item) =>
    ending === "fail" ? Effect.andThen(each(item), Effect.fail(`failed by ${id}`)) : each(item)
  )
}

/**
 * Gives, by id, the `exit` of each node that started, what it `saw`, and its `start` and `end` in the order of events. `run`
 * marks the rows that it writes. `api` stands in for `Database`.
 */
export const runTree = Effect.fnUntraced(function* (tree, run, api = Database) {
  const sql = yield* SqlClient.SqlClient
  const records = new Map()
  let moment = 0
  const column = (rows) => Array.from(rows, ({ saw }) => saw)

  const statements = ({ id, kind, raises, slow, via }) => {
    const args = { run, id, raises, slow }
    const looking = sql`select look(${id}::int, ${raises}::boolean) as saw`
    return {
      read: {
        call: Effect.map(look(args), (saw) => [saw]),
        other: looks(args),
        sql: Effect.map(looking, column),
        sqlStream: Effect.map(Stream.runCollect(looking.stream), column)
      },
      write: {
        call: Effect.map(note(args), (saw) => [saw]),
        raw: Effect.map(noteRaw(args), (saw) => [saw]),
        sql: Effect.map(sql`select note(${run}::int, ${id}::int, ${raises}::boolean, ${slow}::boolean) as saw`, column),
        batch: note.batch([{ ...args, raises: false }, args])
      }
    }[kind][via]
  }

  /** `stir` is called as each node starts and ends, which is what interruptions are timed by. */
  const effectOf = (node, record, stir) => {
    const { id, of, settings } = node
    const [first, second] = of
    const visitOnce = (child) => (child === undefined || records.has(child.id) ? Effect.void : visit(child, stir))
    switch (node.kind) {
      case "read":
      case "write":
        return Effect.map(statements(node), (saw) => record.saw.push(...saw))
      case "stream":
        return consume(noteThrice.stream({ run, id }, { batchSize: 2 }), node, (saw) => {
          record.saw.push(saw)
          return visitOnce(first)
        })
      case "fail":
        return Effect.fail(`failed by ${id}`)
      case "inTurn":
      case "atOnce":
        return Effect.forEach(of, visitOnce, { concurrency: node.kind === "inTurn" ? 1 : "unbounded" })
      case "attempt":
        return Effect.ignore(visitOnce(first))
      case "transaction":
        return api.transaction(visitOnce(first), { settings })
      case "sqlTransaction":
        // Until it meets simpycity, an outermost one is the driver's alone, whose savepoints undo the work of other fibers.
        return sql.withTransaction(Database.withSettings(visitOnce(first), {}))
      case "transactionStream": {
        const source = Stream.concat(Stream.fromEffect(visitOnce(first)), Stream.make(1))
        return consume(api.transactionStream(source, { settings }), node, () => visitOnce(second))
      }
      case "withSettings":
        return api.withSettings(visitOnce(first), settings)
      case "interrupt": {
        const due = Deferred.makeUnsafe()
        let events = 0
        const counted = visit(first, () => {
          stir()
          if (events++ === node.events) Deferred.doneUnsafe(due, Effect.void)
        })
        const turns = Effect.replicateEffect(Effect.yieldNow, node.turns)
        return Effect.raceFirst(counted, Effect.andThen(Deferred.await(due), turns))
      }
    }
  }

  const visit = (node, stir) =>
    Effect.uninterruptibleMask((restore) => {
      const record = { saw: [], start: moment++ }
      records.set(node.id, record)
      const running = Effect.suspend(() => {
        stir()
        return effectOf(node, record, stir)
      })
      return Effect.onExit(restore(running), (exit) =>
        Effect.sync(() => {
          Object.assign(record, { exit, end: moment++ })
          stir()
        })
      )
    })

  yield* Effect.exit(visit(tree, () => {}))
  return records
})
