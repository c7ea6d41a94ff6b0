import { expect, it } from "@effect/vitest"
import { Exceptable } from "simpycity"
import { fails } from "../../../support/database.ts"
import { failingCases, oneOf, succeeds } from "../../../support/inferredErrors.ts"

const plpgsql = (head, body, returns = "void") =>
  `create function ${head} returns ${returns} language plpgsql as $$ begin ${body} end $$;`

const setup = `${Exceptable.sql}
  select exceptable.register('Billing', ''), exceptable.register('Overdrawn', '', 'Billing', 'AP009');
  create table seat (id int primary key);
  insert into seat values (1);
  create schema other;
  ${plpgsql("fail(reason text, code text = 'P0001')", "raise exception using message = reason, errcode = code;")}
  ${plpgsql("require(ok bool, reason text = 'Check failed')", "if not ok then perform fail(reason); end if;")}
  ${plpgsql("complain(reason text)", "raise 'ERROR: %', reason;")}
  ${plpgsql("refuse(who text)", "raise 'Account % is frozen', who;")}
  ${plpgsql(
    "fail_with(code text, level int = 0)",
    `if code = 'LOCKED' then raise 'It is locked'; elsif code in ('GONE', 'LOST') then raise 'It is gone'; end if;
    raise '%', case level when 1 then 'Level one' else 'Other level' end;`
  )}
  ${plpgsql("fail_lower(code text)", "code := lower(code); if code = 'a' then raise 'Lower'; end if; raise 'Upper';")}
  ${plpgsql("pick(a int)", "raise 'Picked a number';")}
  ${plpgsql("pick(a text)", "raise 'Picked a text';")}
  ${plpgsql("twin()", "raise 'Public twin';")}
  ${plpgsql("other.twin()", "raise 'Other twin';")}
  create function pathed() returns void language sql set search_path = other as 'select twin()';
  ${plpgsql("ping(n int)", "if n = 0 then raise 'Ping'; end if; perform pong(n - 1);")}
  ${plpgsql("pong(n int)", "if n = 0 then raise 'Pong'; end if; perform ping(n - 1);")}
  create procedure settle() language plpgsql as $$ begin raise 'Cannot settle'; end $$;
  create function atomic(int, b int) returns void begin atomic select fail('Atomic ' || 'body') where $1 = b; end;
  ${plpgsql("run(q text)", "execute q;")}
  ${plpgsql("tagged(q text)", "execute q;")}
  comment on function tagged is '@throws "Seat % is taken", AB123, check_violation';
  ${plpgsql("vague()", "null;")}
  comment on function vague is '@throws ''%: %'', uniqe_violation';
  set check_function_bodies = off;
  ${plpgsql("nested()", `${"if true then ".repeat(300)} raise 'Deep down'; ${"end if; ".repeat(300)}`)}
  ${plpgsql("chained()", `raise 'Long sum' using detail = json_build_object('a', 1 ${"+ 1".repeat(20_000)});`)}
  ${plpgsql("half(n int)", "if n = 0 then raise 'Before the typo'; end if; perform twin() frum seat, where;")}
  create function unread() returns void language sql as 'selec exceptable.raise(''Billing'', '''')';`

const cases = [
  [
    "a named exception is the class of that name",
    oneOf("raise 'Late::by %', n", "perform exceptable.raise('Overdrawn', 'x')", "raise '%::%', 'Billing', n"),
    ["Late", "Overdrawn", "Billing"]
  ],
  ["a code as the message names the class", "raise exception 'OUT_OF_STOCK';", ["OutOfStock"]],
  [
    "one message is one class, however it is put together and wherever it is raised",
    `declare m text := 'Account ' || n || ' is frozen'; begin ${oneOf(
      "raise exception 'Account % is frozen', n",
      "raise exception using message = format('Account %s is frozen', n)",
      "raise using message = 'Account ' || n || ' is frozen'",
      "raise $m$Account % is frozen$m$, n",
      "raise using message = concat('Account ', n, ' is frozen')",
      "raise '%', format('Account %1$L is frozen', n)",
      "raise '%', m",
      "raise E'Account % '\n'is frozen', n",
      "perform refuse('ada')"
    )} end`,
    Array(9).fill("AccountIsFrozen")
  ],
  [
    "one SQLSTATE has a class for each of its messages",
    oneOf(
      "raise 'No entry' using errcode = 'DNIED'",
      "raise 'No exit' using errcode = 'DNIED'",
      "raise check_violation using message = 'Too tall'",
      "raise sqlstate '23514' using message = 'Too short'"
    ),
    ["NoEntry", "NoExit", "TooTall", "TooShort"]
  ],
  [
    "without a message of its own, a failure goes by its condition or its code",
    oneOf(
      "raise insufficient_privilege",
      "raise '%', now() using errcode = 'AP001'",
      "raise using errcode = 'invalid_parameter_value', message = now()",
      "raise sqlstate 'AP009'"
    ),
    ["InsufficientPrivilege", "SqlstateAP001", "InvalidParameterValue", "Overdrawn"]
  ],
  [
    "a helper's failure is named at the call site",
    oneOf(
      "perform fail('Too late')",
      "perform fail(code => 'AB001', reason => format('Only %s left', n))",
      "perform require(n < 0, 'Sold out')",
      "perform require(n < 0)",
      "perform fail(now()::text, 'AB002')",
      "perform complain('No seats')",
      "perform atomic(n, n)"
    ),
    ["TooLate", "OnlyLeft", "SoldOut", "CheckFailed", "SqlstateAB002", "NoSeats", "AtomicBody"]
  ],
  [
    "a constant argument chooses a helper's branch",
    oneOf("perform fail_with('LOST')", "perform fail_with('ELSE', level => 1)"),
    ["ItIsGone", "LevelOne"]
  ],
  ["unless the helper changes it", "perform fail_lower('A');", ["Lower"], ["Upper"]],
  [
    "each message that a variable or a CASE can hold is a class",
    `declare m text := ''; begin
      if n = 0 then m := 'Too hot'; elsif n = 1 then select 'Too cold' into m; end if;
      if m <> '' then raise '%', m; end if;
      raise '%', case n when 2 then 'Too wet' else coalesce(null, 'Too dry') end;
    end`,
    ["TooHot", "TooCold", "TooWet", "TooDry"]
  ],
  [
    "the template with the most literal text wins",
    oneOf("raise 'Invalid %', n", "raise 'Invalid seat %', n", "raise 'Invalid seat 2'"),
    ["Invalid", "InvalidSeat", "InvalidSeat2"]
  ],
  [
    "a template does not take the server's own error",
    oneOf("raise '% does not exist', n", "perform run('table nowhere')"),
    ["DoesNotExist", "PostgresError"]
  ],
  [
    "ASSERT fails like RAISE, and OTHERS does not catch it",
    "begin assert n > 0, 'Lost count'; assert n > 1; exception when others then null; end",
    ["LostCount", "AssertFailure", succeeds]
  ],
  ["lesser levels and comments raise nothing", "raise info 'A'; raise notice 'B'; -- raise 'C';\n", [succeeds]],
  ["a computed message has no class", "raise '%: %', n, now();", ["PostgresError"]],
  ["a body that is too deep to parse keeps its messages", "perform nested();", ["DeepDown"]],
  ["calls are followed through cycles", "perform ping(n);", ["Ping", "Pong", "Ping"]],
  [
    "procedures and DO are followed",
    oneOf("call settle()", "do 'begin raise ''In a block''; end'"),
    ["CannotSettle", "InABlock"]
  ],
  ["an overload of other types is left out", "perform pick(n);", ["PickedANumber"]],
  [
    "all overloads count where the types are not plain",
    "perform pick(id) from seat;",
    ["PickedANumber"],
    ["PickedAText"]
  ],
  ["a routine's own search_path decides what a name means", "perform pathed();", ["OtherTwin"]],
  ["without one, a name may be in any schema", "perform twin();", ["PublicTwin"], ["OtherTwin"]],
  [
    "dynamic SQL is read as far as it is literal",
    oneOf("execute 'select fail(''Too late'')'", "execute format('insert into seat values (%s)', n)"),
    ["TooLate", "SeatPkey"]
  ],
  [
    "a handler removes what it catches, by name, code or category",
    `begin ${oneOf(
      "perform fail('A', 'AB001')",
      "insert into seat values (1)",
      "raise 'B' using errcode = 'division_by_zero'",
      "raise 'Not caught'"
    )} exception when sqlstate 'AB001' or unique_violation then null; when data_exception then null; end`,
    [succeeds, succeeds, succeeds, "NotCaught"]
  ],
  [
    "a bare RAISE lets out only what its own handler caught",
    `begin ${oneOf("insert into seat values (1)", "raise 'Swallowed'")}
    exception when unique_violation then raise; when others then null; end`,
    ["SeatPkey", succeeds]
  ],
  [
    "a handler does not cover the declarations, nor another handler",
    `declare x text := case when n = 0 then fail('Too early')::text end; begin raise 'Swallowed';
    exception when raise_exception then raise 'Gave up' using errcode = 'AB001'; when others then null; end`,
    ["TooEarly", "GaveUp"]
  ],
  [
    "a message that is raised again keeps its class",
    `declare m text; begin ${oneOf("raise 'Came back' using errcode = 'AB001'", "perform 1 / (n - 1)")}
    exception when others then get stacked diagnostics m = message_text; raise '%', m; end`,
    ["CameBack", "PostgresError"]
  ],
  [
    "a message that is wrapped is the wrapper's",
    "begin raise 'Swallowed'; exception when others then raise 'Import failed: %', sqlerrm using errcode = sqlstate; end",
    ["ImportFailed"]
  ],
  [
    "a handler may turn what is not listed into a class",
    "begin select id into strict n from seat where id = n; exception when no_data_found then raise 'No such seat'; end",
    ["NoSuchSeat", succeeds]
  ],
  [
    "@throws takes a message, a code and a condition",
    oneOf(
      ...["''Seat 4 is taken''", "''x'', ''AB123''", "''x'', ''23514''"].map(
        (args) => `perform tagged('select fail(${args})')`
      )
    ),
    ["SeatIsTaken", "SqlstateAB123", "CheckViolation"]
  ],
  [
    "what can be read of an unparsable body still counts",
    "perform public.half(n);",
    ["BeforeTheTypo", "PostgresError"],
    ["OtherTwin", "PublicTwin"]
  ]
]

const made = failingCases(setup, cases)

made.db.test("an error keeps the text that was raised", function* () {
  yield* fails(made.client.refuse({ who: "ada" }), "AccountIsFrozen", { message: "Account ada is frozen" })
})

it("warns by name of bodies that cannot be parsed, and of tags that cannot match", () => {
  expect(made.listed("chained")).toEqual(["LongSum"])
  expect(made.listed("unread")).toEqual(["Billing"])
  expect(made.output.stderr.trimEnd().split("\n")).toEqual([
    expect.stringMatching(/^warning: public.chained\(\) could not be parsed/),
    expect.stringMatching(/^warning: public.half\(integer\) could not be parsed \(syntax error/),
    "warning: public.nested() could not be parsed (it is nested too deeply), so less is inferred of it",
    expect.stringMatching(/^warning: public.unread\(\) could not be parsed \(syntax error/),
    "warning: public.vague() has @throws '%: %', which is too vague",
    "warning: public.vague() has @throws uniqe_violation, which is not a condition. Did you mean unique_violation?"
  ])
})
