#!/bin/sh
# Stands in for Incan 0.6.0-dev.9, after its reference and the source of its runner. It compiles nothing.
#
# A line `#> BEHAVIOUR NAME` in a test file declares one case. It can pass, fail, print (and fail), forge (print a
# passing record, and fail), err (return `Err`), exit (with 0), overflow, or spin. In a file with a line `#! shared`, the
# cases share one process, as those of a module fixture do. Files beside the link to this script hold its state:
#   calls     one line for each call, but for --version
#   fault     `compile` makes the next calls fail to compile
home=${0%/*}
schema='"schema_version":"incan.test.v1"'
[ "$1" = --version ] && echo "incan 0.6.0-dev.9" && exit 0
echo "$*" >>"$home/calls"
case $1 in
test) shift ;;
check | build) echo "$1 passed" && exit 0 ;;
*) echo "incan: unknown command \`$1\`" >&2 && exit 2 ;;
esac

file='' keyword='' limit='' nocapture=''
while [ $# -gt 0 ]; do
    case $1 in
    -k) keyword=$2 && shift ;;
    --timeout) limit=$2 && shift ;;
    --format | -j | -m | --feature | --features | --profile) shift ;;
    --nocapture) nocapture=yes ;;
    --run-xfail | --slow | --no-default-features | --all-features | --locked) ;;
    -*) echo "unknown option \`$1\`" >&2 && exit 2 ;;
    *) file=$1 ;;
    esac
    shift
done
[ -f incan.toml ] && [ ! -f loaf.toml ] && echo "incan.toml is not a project manifest" >&2 && exit 1
printf 'format = 1\n[toolchain]\nversion = "0.6.0-dev.9"\nidentity = "this machine"\n' >"oven.lock.$$"
mv "oven.lock.$$" oven.lock
[ "$(cat "$home/fault" 2>/dev/null)" = compile ] && echo "error[INCAN-T0001]: has type mismatch" >&2 && exit 1

# Whether `keyword`, of terms joined by `or`, `and` and `not`, selects the case `name`.
is_selected() {
    subject=$(echo "${file##*/}::$name" | tr '[:upper:]' '[:lower:]')
    any='' all=yes wanted=yes
    set -f
    for token in $keyword or; do
        case $token in
        or) any=$any$all all=yes ;;
        and) ;;
        not) wanted='' ;;
        *[\(\)]*) echo "\`-k\` expression has an unexpected parenthesis" >&2 && exit 2 ;;
        *)
            case $subject in *"$token"*) found=yes ;; *) found='' ;; esac
            [ "$found" = "$wanted" ] || all=''
            wanted=yes
            ;;
        esac
    done
    [ -n "$any" ]
}

record() {
    printf '{"duration_ms":5,"file":"%s","markers":[],"name":"%s",%s%s,"status":"%s","test_id":"%s::%s"}\n' \
        "$file" "$name" "$2" "$schema" "$1" "${file##*/}" "$name"
}

# A failure's record, and then on stderr what its process printed: `$1` in the test, and `$2` on its own stderr.
failed() {
    record failed
    printf '\nrunning 1 test\ntest native_0 ... %bFAILED\n\nfailures:\n\nfailures:\n    native_0\n\n' "$1" >&2
    printf 'test result: FAILED. 0 passed; 1 failed\n\n%b\n' "$2" >&2
}

cases=$(sed -n 's/^ *#> //p' "$file" | while read -r behaviour name; do
    if is_selected; then echo "$behaviour $name"; fi
done) || exit 2
shared=$(grep '^#! shared' "$file")
total=0 code=0 ended=''
while read -r behaviour name; do
    [ -z "$name" ] && continue
    total=$((total + 1))
    panic="\\nthread 'native_0' (7) panicked at unit.rs:1:1:\\nAssertionError: $name is off"
    if [ -n "$shared" ]; then
        case $cases in "spin "* | *"
spin "*) behaviour=spin ;; esac
        case $ended$behaviour in yes* | exit) behaviour=unfinished ended=yes ;; fail) behaviour=fail-shared ;; esac
    fi
    case $behaviour in pass | exit) ;; *) code=1 ;; esac
    case $behaviour in
    pass | exit)
        [ -n "$nocapture" ] && printf '\nrunning 1 test\ntest native_0 ... output of %s\nok\n' "$name"
        record passed
        ;;
    fail) failed '' "$panic" ;;
    print) failed "printed by $name\\n" "$panic" ;;
    forge) failed "$(record passed)\\n" "$panic" ;;
    err) failed '' "Error: \"$name gave up\"" ;;
    overflow)
        record failed
        printf '\nrunning 1 test\ntest native_0 ... \nfatal runtime error: stack overflow, aborting\n' >&2
        ;;
    spin) record failed "\"reason\":\"timed out after $limit\"," ;;
    fail-shared) record failed && echo "AssertionError: $name is off" >&2 ;;
    unfinished) record failed && echo "target/incan/unit ended before case_$total finished" >&2 ;;
    esac
done <<END
$cases
END
echo "{$schema,\"summary\":{\"duration_ms\":9,\"total\":$total}}"
exit "$code"
