package cli

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"talkaround/profile"
	"talkaround/scripts"
)

// How much longer than "within" anything may take, unless --patience says.
const (
	commandPatience = 250 * time.Millisecond
	testerPatience  = 5 * time.Second
)

// liveFlags are the flags of "run --live".
type liveFlags struct {
	scripts.Live
	on          bool
	profileFile string
	// only holds those that mean nothing without --live.
	only pflag.FlagSet
}

func (f *liveFlags) addTo(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&f.on, "live", false, "play on real sockets, with one role taken by an outside handset: the device")
	add := func(value *string, name, usage string) { f.only.Var((*nonEmpty)(value), name, "live: "+usage) }
	add(&f.profileFile, "profile", "take the groups and the port from `FILE`")
	add(&f.Interface, "interface", "send and listen on the interface `NAME` (default: loopback)")
	add(&f.Role, "device", "give the device this `ROLE`, whatever the scenario says")
	add(&f.DeviceUser, "device-user", "the device's user `ID`")
	add(&f.Command, "device-command", "ask no tester, but run `CMD`, which speaks headless mode; {profile} in it is the role's profile")
	f.only.Var((*ipFlag)(&f.Address), "address", "live: use this `IP` address of the interface")
	f.only.Var((*ipFlag)(&f.DeviceAddress), "device-address", "live: the device's `IP` address")
	f.only.DurationVar(&f.Tolerance, "tolerance", 30*time.Millisecond, "live: a gap between frames may be off by this `TIME`")
	f.only.Uint8Var(&f.TolerancePercent, "tolerance-percent", 10, "live: or by `N` percent of it, if that is more")
	f.only.DurationVar(&f.Patience, "patience", 0,
		fmt.Sprintf("live: add `TIME` to every \"within\" (default %s, or %s with a tester)", commandPatience, testerPatience))
	cmd.Flags().AddFlagSet(&f.only)
}

type ipFlag netip.Addr

func (v *ipFlag) Type() string { return "IP" }

func (v *ipFlag) String() string {
	text, _ := netip.Addr(*v).MarshalText() // it never fails
	return string(text)
}

func (v *ipFlag) Set(s string) error {
	a, err := netip.ParseAddr(s)
	if err != nil {
		return errors.New("it is not an IP address, such as 127.0.0.2 or fe80::1")
	}
	*v = ipFlag(a)
	return nil
}

// check finds mistakes of usage. Listing and printing need no device.
func (f *liveFlags) check(playing bool) (err error) {
	f.only.VisitAll(func(flag *pflag.Flag) {
		if flag.Changed && !f.on {
			err = fmt.Errorf("--%s needs --live", flag.Name)
		}
	})
	switch {
	case !f.on:
	case min(f.Tolerance, f.Patience) < 0 || max(f.Tolerance, f.Patience) > time.Hour || f.TolerancePercent > 100:
		err = errors.New("--tolerance and --patience go from 0s to 1h, and --tolerance-percent to 100")
	case playing && f.Command == "" && (f.DeviceUser == "" || !f.DeviceAddress.IsValid()):
		err = errors.New("--live needs --device-user and --device-address, or else --device-command")
	case f.DeviceUser != "":
		if err = profile.CheckID(f.DeviceUser); err != nil {
			err = fmt.Errorf("--device-user: %w", err)
		}
	}
	return err
}

// prepare completes the options and returns the scenarios to play. One that
// cannot be played live is an error if it was named in full, and else left out.
func (f *liveFlags) prepare(cmd *cobra.Command, args []string, all []*scripts.Scenario) (fit []*scripts.Scenario, err error) {
	f.Prompts, f.Answers = cmd.ErrOrStderr(), cmd.InOrStdin()
	if !cmd.Flags().Changed("patience") {
		if f.Patience = commandPatience; f.Command == "" {
			f.Patience = testerPatience
		}
	}
	if f.profileFile != "" {
		if f.Profile, err = profile.Load(f.profileFile); err != nil {
			return nil, err
		}
	}
	var named, others []error
	for _, s := range all {
		switch err := f.Check(s); {
		case err == nil:
			fit = append(fit, s)
		case slices.Contains(args, s.File):
			named = append(named, err)
		default:
			others = append(others, err)
		}
	}
	switch {
	case named != nil:
		return nil, errors.Join(named...)
	case fit == nil:
		return nil, fmt.Errorf("none of these scenarios can be played live; for one, %w", others[0])
	case others != nil:
		err = say(cmd, "Left out: %s that cannot be played live. Name one to see why.", count(len(others), "scenario"))
	}
	return fit, err
}
